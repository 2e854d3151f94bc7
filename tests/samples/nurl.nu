@ main → i {
  : s joined ( nurl_str_cat `nurl ` ( nurl_str_int * 6 7 ) )
  ( nurl_print_str joined )
  ^ 0
}
