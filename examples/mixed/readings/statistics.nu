// The library's name is only a label: the linker finds `report` in main.zig.
& `main` @ report s label i length i tenths → v

@ show s label i tenths → v { ( report label ( nurl_str_len label ) tenths ) }

// There must be at least one value.
@ summarise * i values i count → v {
    : ~ i lowest . values 0
    : ~ i highest lowest
    : ~ i total 0
    ~ value @ [ i { values count } {
        ? < value lowest { = lowest value } {}
        ? > value highest { = highest value } {}
        = total + total value
    }
    ( show `lowest` lowest )
    ( show `highest` highest )
    ( show `mean` / total count )
}
