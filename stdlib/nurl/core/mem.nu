// Room for `count` elements on the heap. Give it back with `nurl_free`.

@ alloc [A] i count → * A { # * A ( nurl_alloc * count Z A ) }

@ zalloc [A] i count → * A { # * A ( nurl_zalloc * count Z A ) }
