// A greeting from the cafe.
@ main → v {
    ( nurl_print `hello\n` )
}
