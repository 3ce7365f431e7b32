"""Immutability for classes that users subclass."""

from attrs.exceptions import FrozenInstanceError


class WriteOnce:
    """Lets each attribute be set once and never deleted, so a subclass can fill itself in with plain assignments."""

    def __setattr__(self, name: str, value: object) -> None:
        if name in vars(self):
            raise FrozenInstanceError
        super().__setattr__(name, value)

    def __delattr__(self, name: str) -> None:
        raise FrozenInstanceError
