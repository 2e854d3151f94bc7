$ `lib/shapes` shapes

: ~ i calls 0

@ count → i { = calls + calls 1  calls }
