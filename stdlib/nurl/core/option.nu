// Combinators for `? A`.

@ opt_is_some [A] ? A option → b { . option 0 }

@ opt_is_none [A] ? A option → b { ! option }

@ opt_unwrap_or [A] ? A option A fallback → A { ?? option { T value → value  F → fallback } }

@ opt_map [A B] ? A option (@ B A) convert → ? B { @ ? B { T ( convert \ option ) } }

@ opt_and_then [A B] ? A option (@ ? B A) next → ? B { ( next \ option ) }
