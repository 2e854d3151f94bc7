// Two values of any types.

: Pair [A B] { A first  B second }

@ pair_new [A B] A first B second → ( Pair A B ) { @ ( Pair A B ) { first second } }

@ pair_first [A B] ( Pair A B ) pair → A { . pair first }

@ pair_second [A B] ( Pair A B ) pair → B { . pair second }

@ pair_eq [A B] ( Pair A B ) left ( Pair A B ) right (@ b A A) first_eq (@ b B B) second_eq → b {
    & ( first_eq . left first . right first ) ( second_eq . left second . right second )
}

@ pair_free_with [A B] ( Pair A B ) pair (@ v A) free_first (@ v B) free_second → v {
    ( free_first . pair first )
    ( free_second . pair second )
}

@ pair_free_a [A B] ( Pair A B ) pair (@ v A) free_first → v { ( free_first . pair first ) }

@ pair_free_b [A B] ( Pair A B ) pair (@ v B) free_second → v { ( free_second . pair second ) }
