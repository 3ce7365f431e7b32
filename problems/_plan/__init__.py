"""One description of a solved plan, from which every report, file and chart is made."""
