// A small spreadsheet. It reads lines such as `B2 = sum(A1:A3) * 2` from standard input, and prints
// the sheet with every formula worked out.
//
//     riftvm run spreadsheet.nu < spreadsheet.in

$ `stdlib/core/mem`
$ `stdlib/core/string`

: i COLUMNS 26
: i ROWS 99
: i CELL_WIDTH 12

// ── Cells ────────────────────────────────────────────────────────────────────

: Address { i column  i row }

: | Fault { Syntax s  DivisionByZero  Cycle  NotANumber Address }

: | Fold { Sum Min Max Mean }

: | Formula {
    Number f
    Reference Address
    Negate * Formula
    Arithmetic i * Formula * Formula
    Range Fold Address Address
}

: | Content { Blank  Label String  Computed * Formula  Broken Fault }

// `is_busy` is set while the cell's formula is being worked out, which is how a cycle shows.
: Cell { Content content  b is_busy  ? f known }

: Sheet { * Cell cells  i width  i height }

// The sheet frees its cells when the binding that owns it ends.
% Drop Sheet {
    @ drop Sheet sheet → v {
        ~ cell @ [ Cell { . sheet cells * COLUMNS ROWS } { ( free_content . cell content ) }
        ( nurl_free . sheet cells )
    }
}

@ new_sheet → Sheet { @ Sheet { ( zalloc [Cell] * COLUMNS ROWS ) 0 0 } }

@ cell_at Sheet sheet Address at → * Cell {
    # * Cell + # i . sheet cells * Z Cell + * . at row COLUMNS . at column
}

@ boxed Formula formula → * Formula {
    : * Formula box ( alloc [Formula] 1 )
    = . box 0 formula
    box
}

@ free_formula * Formula formula → v {
    ?? . formula 0 {
        Negate operand → ( free_formula operand )
        Arithmetic _ left right → { ( free_formula left ) ( free_formula right ) }
        _ → {}
    }
    ( nurl_free formula )
}

@ free_content Content content → v {
    ?? content {
        Label text → ( string_free text )
        Computed formula → ( free_formula formula )
        _ → {}
    }
}

// ── Text ─────────────────────────────────────────────────────────────────────

% Show [T] {
    @ show T self → s

    @ print_cell T self → v {
        : s text ( show self )
        : ~ i padding - CELL_WIDTH ( nurl_str_len text )
        ~ > padding 0 {
            ( nurl_print ` ` )
            = padding - padding 1
        }
        ( nurl_print text )
    }
}

@ column_name i column → s { ( nurl_str_slice `ABCDEFGHIJKLMNOPQRSTUVWXYZ` column 1 ) }

% Show s { @ show s text → s { text } }

% Show f { @ show f number → s { ( nurl_str_float number ) } }

% Show Address {
    @ show Address at → s { ( nurl_str_cat ( column_name . at column ) ( nurl_str_int + . at row 1 ) ) }
}

% Show Fault {
    @ show Fault fault → s {
        ?? fault {
            Syntax _ → `#SYNTAX`
            DivisionByZero → `#DIV/0`
            Cycle → `#CYCLE`
            NotANumber at → ( nurl_str_cat `#TEXT:` ( show at ) )
        }
    }
}

// ── Parsing ──────────────────────────────────────────────────────────────────

: Scanner { s text  i position }

@ code_of s character → i { . character 0 }

@ current * Scanner scanner → i { . . scanner text . scanner position }

@ advance * Scanner scanner → v { = . scanner position + . scanner position 1 }

@ peek * Scanner scanner → i {
    ~ ( nurl_is_space ( current scanner ) ) { ( advance scanner ) }
    ( current scanner )
}

// Moves past `word`, if that is what comes next.
@ accept * Scanner scanner s word → b {
    ( peek scanner )
    : i length ( nurl_str_len word )
    ? ! ( nurl_str_eq word ( nurl_str_slice . scanner text . scanner position length ) ) { ^ F } {}
    = . scanner position + . scanner position length
    T
}

@ expected [A] s what → ! A Fault { @ ! A Fault { F @ Fault { Syntax what } } }

@ expect * Scanner scanner s word → ! v Fault {
    ? ( accept scanner word ) @ ! v Fault { T 0 } ( expected [v] word )
}

@ digits * Scanner scanner → s {
    : i start . scanner position
    ~ | != 0 ( nurl_is_digit ( current scanner ) ) == ( current scanner ) ( code_of `.` ) { ( advance scanner ) }
    ( nurl_str_slice . scanner text start - . scanner position start )
}

@ address * Scanner scanner → ! Address Fault {
    : i column - ( peek scanner ) ( code_of `A` )
    ? | < column 0 >= column COLUMNS { ^ ( expected [Address] `a cell` ) } {}
    ( advance scanner )
    : i row - ( nurl_str_to_int ( digits scanner ) ) 1
    ? | < row 0 >= row ROWS { ^ ( expected [Address] `a row from 1 to 99` ) } {}
    @ ! Address Fault { T @ Address { column row } }
}

@ parsed Formula formula → ! * Formula Fault { @ ! * Formula Fault { T ( boxed formula ) } }

@ range * Scanner scanner Fold fold → ! * Formula Fault {
    \ ( expect scanner `(` )
    : Address first \ ( address scanner )
    \ ( expect scanner `:` )
    : Address last \ ( address scanner )
    \ ( expect scanner `)` )
    ( parsed @ Formula { Range fold first last } )
}

@ factor * Scanner scanner → ! * Formula Fault {
    ? ( accept scanner `-` ) { ^ ( parsed @ Formula { Negate \ ( factor scanner ) } ) } {}
    ? ( accept scanner `(` ) {
        : inner ( expression scanner )
        \ inner
        \ ( expect scanner `)` )
        ^ inner
    } {}
    ? ( nurl_is_digit ( peek scanner ) ) {
        ^ ( parsed @ Formula { Number ( nurl_str_to_float ( digits scanner ) ) } )
    } {}
    : ~ i tag 0
    ~ name [ s | `sum` `min` `max` `mean` ] {
        ? ( accept scanner name ) { ^ ( range scanner # Fold tag ) } {}
        = tag + tag 1
    }
    ( parsed @ Formula { Reference \ ( address scanner ) } )
}

// Operands with either of two operators between them, grouped from the left.
@ chain * Scanner scanner s operators (@ ! * Formula Fault) operand → ! * Formula Fault {
    : ~ * Formula left \ ( operand )
    ~ | == ( peek scanner ) . operators 0 == ( peek scanner ) . operators 1 {
        : i operator ( peek scanner )
        ( advance scanner )
        = left ( boxed @ Formula { Arithmetic operator left \ ( operand ) } )
    }
    @ ! * Formula Fault { T left }
}

@ term * Scanner scanner → ! * Formula Fault {
    ( chain scanner `*/` \ → ! * Formula Fault { ( factor scanner ) } )
}

@ expression * Scanner scanner → ! * Formula Fault {
    ( chain scanner `+-` \ → ! * Formula Fault { ( term scanner ) } )
}

// A label starts with an apostrophe, as in other spreadsheets.
@ content * Scanner scanner → Content {
    ? ( accept scanner `'` ) {
        : s rest ( nurl_str_slice . scanner text . scanner position ( nurl_str_len . scanner text ) )
        ^ @ Content { Label ( string_from rest ) }
    } {}
    ?? ( expression scanner ) {
        T formula → ? == 0 ( peek scanner ) @ Content { Computed formula } {
            ( free_formula formula )
            @ Content { Broken @ Fault { Syntax `an operator` } }
        }
        F fault → @ Content { Broken fault }
    }
}

// Stores what a line says, and gives the cell that it names.
@ enter Sheet sheet s line → ! Address Fault {
    : * Scanner scanner ( zalloc [Scanner] 1 )
    ; { ( nurl_free scanner ) }
    = . scanner text line
    : Address at \ ( address scanner )
    \ ( expect scanner `=` )
    : * Cell cell ( cell_at sheet at )
    ( free_content . cell content )
    = . cell content ( content scanner )
    @ ! Address Fault { T at }
}

// ── Evaluation ───────────────────────────────────────────────────────────────

@ number f value → ! f Fault { @ ! f Fault { T value } }

@ failure Fault fault → ! f Fault { @ ! f Fault { F fault } }

@ value_at Sheet sheet Address at → ! f Fault {
    : * Cell cell ( cell_at sheet at )
    ? . cell known { ^ ( number . . cell known 1 ) } {}
    ? . cell is_busy { ^ ( failure Cycle ) } {}
    = . cell is_busy T
    ; { = . cell is_busy F }
    : f value \ ?? . cell content {
        Blank → ( number 0.0 )
        Label _ → ( failure @ Fault { NotANumber at } )
        Computed formula → ( evaluate sheet formula )
        Broken fault → ( failure fault )
    }
    = . cell known @ ? f { T value }
    ( number value )
}

@ combiner Fold fold → (@ f f f) {
    ?? fold {
        Min → \ f a f b → f { ? < a b a b }
        Max → \ f a f b → f { ? > a b a b }
        _ → \ f a f b → f { + a b }
    }
}

@ fold_range Sheet sheet Fold fold Address first Address last → ! f Fault {
    : combine ( combiner fold )
    : ~ f total 0.0
    : ~ i count 0
    : ~ Address at first
    ~ <= . at row . last row {
        = . at column . first column
        ~ <= . at column . last column {
            : f value \ ( value_at sheet at )
            = total ? == count 0 value ( combine total value )
            = count + count 1
            = . at column + . at column 1
        }
        = . at row + . at row 1
    }
    ?? fold {
        Mean → ( divide total # f count )
        _ → ( number total )
    }
}

@ divide f a f b → ! f Fault { ? == b 0.0 ( failure DivisionByZero ) ( number / a b ) }

@ evaluate Sheet sheet * Formula formula → ! f Fault {
    ?? . formula 0 {
        Number value → ( number value )
        Reference at → ( value_at sheet at )
        Negate operand → ( number ~ \ ( evaluate sheet operand ) )
        Range fold first last → ( fold_range sheet fold first last )
        Arithmetic operator left right → {
            : f a \ ( evaluate sheet left )
            : f b \ ( evaluate sheet right )
            ? == operator ( code_of `+` ) ( number + a b )
            ? == operator ( code_of `-` ) ( number - a b )
            ? == operator ( code_of `*` ) ( number * a b )
            ( divide a b )
        }
    }
}

// ── The program ──────────────────────────────────────────────────────────────

@ count_to i end (@ v i) visit → v {
    : ~ i n 0
    ~ < n end {
        ( visit n )
        = n + n 1
    }
}

@ print_value Sheet sheet Address at → v {
    ?? . ( cell_at sheet at ) content {
        Blank → ( print_cell `.` )
        Label text → ( print_cell ( string_data text ) )
        _ → ?? ( value_at sheet at ) {
            T value → ( print_cell value )
            F fault → ( print_cell fault )
        }
    }
}

@ print_sheet Sheet sheet → v {
    ( nurl_print `  ` )
    ( count_to . sheet width \ i column → v { ( print_cell ( column_name column ) ) } )
    ( nurl_print `\n` )
    ( count_to . sheet height \ i row → v {
        ( nurl_print ( nurl_str_cat ? < row 9 ` ` `` ( nurl_str_int + row 1 ) ) )
        ( count_to . sheet width \ i column → v { ( print_value sheet @ Address { column row } ) } )
        ( nurl_print `\n` )
    } )
}

@ larger i a i b → i { ? > a b a b }

@ main → v {
    : Sheet sheet ( new_sheet )
    : ~ s line ( nurl_read_line )
    : ~ i line_number 1
    ~ ! ( nurl_stdin_eof ) {
        ? > ( nurl_str_len line ) 0 {
            ?? ( enter sheet line ) {
                T at → {
                    = . sheet width ( larger . sheet width + . at column 1 )
                    = . sheet height ( larger . sheet height + . at row 1 )
                }
                F fault → ( puts ( nurl_str_cat4 `line ` ( nurl_str_int line_number ) `: expected `
                    ?? fault { Syntax what → what  _ → ( show fault ) } ) )
            }
        } {}
        = line ( nurl_read_line )
        = line_number + line_number 1
    }
    ( print_sheet sheet )
}
