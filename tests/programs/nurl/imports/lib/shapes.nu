$ `lib/count`

: i SIDE 3
: Square { i side }

@ area Square square → i { ( count ) * . square side . square side }
@ double_area Square square → i { * 2 ( area square ) }
