from seem_market.values import FieldError


class FileTooLargeError(FieldError):
    def __init__(self, cause: str) -> None:
        super().__init__("file", cause)


class CellError(FieldError):
    """`row` counts as a spreadsheet program does, from 1 at the top of the file."""

    def __init__(self, row: int, column: str | None, cause: str) -> None:
        super().__init__(f"row {row}, column {column}" if column else f"row {row}", cause)
        self.row = row
        self.column = column
