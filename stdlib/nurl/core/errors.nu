// The errors of parsing, of input and output, and of indexing.

: | ParseErr { BadFormat Overflow Underflow Empty TrailingGarbage }

@ parse_err_msg ParseErr error → s {
    ?? error {
        BadFormat → `bad format`
        Overflow → `overflow`
        Underflow → `underflow`
        Empty → `empty input`
        TrailingGarbage → `trailing garbage`
    }
}

: | IoErr { NotFound PermissionDenied AlreadyExists Interrupted UnexpectedEof WriteFailed ReadFailed Other }

@ io_err_msg IoErr error → s {
    ?? error {
        NotFound → `not found`
        PermissionDenied → `permission denied`
        AlreadyExists → `already exists`
        Interrupted → `interrupted`
        UnexpectedEof → `unexpected eof`
        WriteFailed → `write failed`
        ReadFailed → `read failed`
        Other → `i/o error`
    }
}

: | BoundsErr { IndexOutOfRange NegativeIndex EmptyCollection }

@ bounds_err_msg BoundsErr error → s {
    ?? error {
        IndexOutOfRange → `index out of range`
        NegativeIndex → `negative index`
        EmptyCollection → `empty collection`
    }
}
