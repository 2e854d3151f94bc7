// Traces rays among mirrored spheres: f64 vectors, passed and returned by value.
// Size: the side of the picture, in pixels.

import "std.zig";

extern fn sqrt(x: f64) -> f64;

const spheres = 12;
const bounces = 4;
const far = 1024.0;

struct Vec3 {
    x: f64,
    y: f64,
    z: f64,

    fn plus(a: Vec3, b: Vec3) -> Vec3 { vec3(a.x + b.x, a.y + b.y, a.z + b.z) }
    fn minus(a: Vec3, b: Vec3) -> Vec3 { vec3(a.x - b.x, a.y - b.y, a.z - b.z) }
    fn times(a: Vec3, factor: f64) -> Vec3 { vec3(a.x * factor, a.y * factor, a.z * factor) }
    fn dot(a: Vec3, b: Vec3) -> f64 { a.x * b.x + a.y * b.y + a.z * b.z }
    fn unit(a: Vec3) -> Vec3 { a.times(1.0 / sqrt(a.dot(a))) }
}

fn vec3(x: f64, y: f64, z: f64) -> Vec3 { Vec3{.x = x, .y = y, .z = z} }

struct Sphere {
    centre: Vec3,
    radius: f64,

    // How far the ray goes before it meets the sphere, or `far`.
    fn distance(sphere: Sphere, origin: Vec3, direction: Vec3) -> f64 {
        const offset = sphere.centre.minus(origin);
        const along = offset.dot(direction);
        const depth = along * along - offset.dot(offset) + sphere.radius * sphere.radius;
        if (along <= 0.0 || depth <= 0.0) return far;
        along - sqrt(depth)
    }
}

fn brightness(scene: []const Sphere, aim: Vec3) -> f64 {
    var origin = vec3(0.0, 0.0, 0.0);
    var direction = aim.unit();
    var strength: f64 = 1.0;
    var bounce: isize = 0;
    while (bounce < bounces) {
        var nearest: f64 = far;
        var struck: isize = 0;
        for (sphere, scene, i) {
            const distance = sphere.distance(origin, direction);
            if (distance < nearest) {
                nearest = distance;
                struck = i;
            }
        }
        if (nearest >= far) return strength * (1.0 + direction.y);
        origin = origin.plus(direction.times(nearest));
        const normal = origin.minus(scene[struck].centre).unit();
        direction = direction.minus(normal.times(2.0 * direction.dot(normal)));
        strength *= 0.75;
        bounce += 1;
    }
    0.0
}

fn read_size() -> %i64 {
    var line: [32]u8 = undefined;
    var length = %return stdin.read(line);
    if (length > 0 && line[length - 1] == '\n') length -= 1;
    i64(%return parse_u64(line[0...length], 10))
}

pub fn main(args: [][]u8) -> %void {
    const side = %return read_size();
    var scene: [spheres]Sphere = undefined;
    for (sphere, scene, i) {
        const centre = vec3(f64(i % 4) - 1.5, f64(i / 4) - 1.0, 3.0 + f64(i % 3) * 0.25);
        scene[i] = Sphere{.centre = centre, .radius = 0.375 + f64(i % 2) * 0.125};
    }
    const pixel = 1.0 / f64(side);
    var total: f64 = 0.0;
    var row: i64 = 0;
    while (row < side) {
        var column: i64 = 0;
        while (column < side) {
            total += brightness(scene, vec3(f64(column) * pixel - 0.5, f64(row) * pixel - 0.5, 1.0));
            column += 1;
        }
        row += 1;
    }
    %return stdout.print_i64(i64(total * 65536.0));
    %return stdout.printf("\n");
}
