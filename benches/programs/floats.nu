// Traces rays among mirrored spheres: f64 vectors, passed and returned by value.
// Size: the side of the picture, in pixels.

$ `stdlib/core/mem`

: i SPHERES 12
: i BOUNCES 4
: f FAR 1024.0

: Vec3 { f x  f y  f z }
: Sphere { Vec3 centre  f radius }

@ plus Vec3 a Vec3 b → Vec3 { @ Vec3 { + . a x . b x  + . a y . b y  + . a z . b z } }
@ minus Vec3 a Vec3 b → Vec3 { @ Vec3 { - . a x . b x  - . a y . b y  - . a z . b z } }
@ times Vec3 a f factor → Vec3 { @ Vec3 { * . a x factor  * . a y factor  * . a z factor } }
@ dot Vec3 a Vec3 b → f { + + * . a x . b x  * . a y . b y  * . a z . b z }
@ unit Vec3 a → Vec3 { ( times a / 1.0 ( nurl_sqrt ( dot a a ) ) ) }

// How far the ray goes before it meets the sphere, or FAR.
@ distance_to Sphere sphere Vec3 origin Vec3 direction → f {
    : Vec3 offset ( minus . sphere centre origin )
    : f along ( dot offset direction )
    : f depth + - * along along ( dot offset offset ) * . sphere radius . sphere radius
    ? | <= along 0.0 <= depth 0.0 FAR - along ( nurl_sqrt depth )
}

@ brightness [ Sphere scene Vec3 aim → f {
    : ~ Vec3 origin @ Vec3 { 0.0 0.0 0.0 }
    : ~ Vec3 direction ( unit aim )
    : ~ f strength 1.0
    : ~ i bounce 0
    ~ < bounce BOUNCES {
        : ~ f nearest FAR
        : ~ i struck 0
        : ~ i i 0
        ~ sphere scene {
            : f distance ( distance_to sphere origin direction )
            ? < distance nearest { = nearest distance  = struck i } {}
            = i + i 1
        }
        ? >= nearest FAR { ^ * strength + 1.0 . direction y } {}
        = origin ( plus origin ( times direction nearest ) )
        : Vec3 normal ( unit ( minus origin . . scene struck centre ) )
        = direction ( minus direction ( times normal * 2.0 ( dot direction normal ) ) )
        = strength * strength 0.75
        = bounce + bounce 1
    }
    0.0
}

@ main → i {
    : i side ( nurl_read_int )
    : [ Sphere scene @ [ Sphere { ( alloc [Sphere] SPHERES ) SPHERES }
    : ~ i i 0
    ~ < i SPHERES {
        : Vec3 centre @ Vec3 { - # f % i 4 1.5  - # f / i 4 1.0  + 3.0 * # f % i 3 0.25 }
        = . scene i @ Sphere { centre + 0.375 * # f % i 2 0.125 }
        = i + i 1
    }
    : f pixel / 1.0 # f side
    : ~ f total 0.0
    : ~ i row 0
    ~ < row side {
        : ~ i column 0
        ~ < column side {
            = total + total ( brightness scene @ Vec3 { - * # f column pixel 0.5  - * # f row pixel 0.5  1.0 } )
            = column + column 1
        }
        = row + row 1
    }
    ( nurl_print_int # i * total 65536.0 )
    ( nurl_free . scene ptr )
    ^ 0
}
