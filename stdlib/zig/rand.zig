// A seeded generator. It twists as MT19937 does, but seeds and tempers in its own way.

const word_count = 624;
/// How far ahead lies the word that a twist mixes in.
const twist_distance = 397;

pub struct Rand {
    words: [word_count]u32,
    position: isize,

    pub fn get_u32(r: &Rand) -> u32 {
        if (r.position == 0) r.twist();
        var word = r.words[r.position];
        r.position = if (r.position + 1 == word_count) 0 else r.position + 1;
        word ^= word >> 11;
        word ^= (word >> 7) & 0x9d2c5680;
        word ^= (word >> 15) & 0xefc60000;
        word ^ (word >> 18)
    }

    /// One little-endian word for each 4 bytes. A shorter tail gets the last bytes of one more.
    pub fn get_bytes(r: &Rand, buf: []u8) {
        var rest = buf;
        while (rest.len > 0) {
            const word = r.get_u32();
            const count = if (rest.len < @sizeof(u32)) rest.len else @sizeof(u32);
            const bytes = (&const u8)(&const word);
            @memcpy(rest.ptr, &const bytes[@sizeof(u32) - count], count);
            rest = rest[count...];
        }
    }

    /// From `start` up to but not including `end`, without bias.
    pub fn range_u64(r: &Rand, start: u64, end: u64) -> u64 {
        const count = end - start;
        const limit = @max_value(u64) - @max_value(u64) % count;
        while (true) {
            const draw: u64 = r.get_u32() | r.get_u32() << 32;
            if (draw < limit) return start + draw % count;
        }
    }

    fn twist(r: &Rand) {
        for (word, r.words, i) {
            const mixed = (word & 0x80000000) | (r.words[ahead(i, 1)] & 0x7fffffff);
            r.words[i] = r.words[ahead(i, twist_distance)] ^ (mixed >> 1) ^ (mixed & 1) * 0x9908b0df;
        }
    }
}

fn ahead(position: isize, distance: isize) -> isize {
    const sum = position + distance;
    if (sum < word_count) sum else sum - word_count
}

pub fn rand_new(seed: u32) -> Rand {
    var r: Rand = undefined;
    var word = seed;
    for (unseeded, r.words, i) {
        r.words[i] = word;
        word = (word ^ (word << 30)) * 1812433253 + u32(i + 1);
    }
    r
}
