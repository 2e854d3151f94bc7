// Arguments and results with more scalars than go in registers.
: Row { i a  i b  i c  i d  i e  i f  i g  f h  s name }
: Table { Row one  Row two  Row three  Row four  Row five  Row six  Row seven  Row eight }

@ row i n → Row { @ Row { n 0 0 0 0 0 * n n # f n ( nurl_str_int n ) } }
@ table → Table { @ Table { ( row 1 ) ( row 2 ) ( row 3 ) ( row 4 ) ( row 5 ) ( row 6 ) ( row 7 ) ( row 8 ) } }
@ swapped Table t → Table { = . t one . t eight  t }
@ corner Table t i plus → i { + + . . t one g # i . . t seven h plus }

@ main → v {
    : Table t ( table )
    ( nurl_print_int ( corner t 100 ) ) ( nurl_print_int ( corner ( swapped t ) 0 ) )
    : pick \ Table other → Row { ? > . . other two a 0 . t three . other four }
    ( nurl_print_str . ( pick t ) name )
    ( nurl_print_str ?? @ ! Table s { T t } { T whole → . . whole five name  F why → why } )
}
