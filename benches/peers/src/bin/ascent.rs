//! `ascent PROGRAM serial|parallel FOLDER` answers one workload with Ascent.

use peers::{Tables, print_count};

/// Makes a module whose `run` loads the inputs, evaluates the rules serially or in parallel, and counts the outputs.
macro_rules! program {
    ($name:ident: $($input:ident/$arity:literal),+ => $($output:ident),+; $($rules:tt)+) => {
        mod $name {
            use super::*;

            ascent::ascent! { struct Serial; $($rules)+ }
            ascent::ascent_par! { struct Parallel; $($rules)+ }

            pub fn run(mut tables: Tables, parallel: bool) {
                if parallel {
                    program!(@run Parallel, tables, $($input/$arity),+ => $($output),+);
                } else {
                    program!(@run Serial, tables, $($input/$arity),+ => $($output),+);
                }
            }
        }
    };
    (@run $kind:ident, $tables:ident, $($input:ident/$arity:literal),+ => $($output:ident),+) => {{
        // Freeing millions of index entries is no part of the answer.
        let mut program = std::mem::ManuallyDrop::new($kind::default());
        $(program.$input = $tables.read::<$arity>(stringify!($input)).into_iter().map(Into::into).collect();)+
        program.run();
        $(print_count(stringify!($output), program.$output.len());)+
    }};
}

program! {
    closure: edge/2 => path;
    relation edge(u32, u32);
    relation path(u32, u32);
    path(x, y) <-- edge(x, y);
    path(x, z) <-- path(x, y), edge(y, z);
}

program! {
    reach: edge/2, source/1 => reached, stranded;
    relation edge(u32, u32);
    relation source(u32);
    relation reached(u32);
    relation stranded(u32);
    reached(x) <-- source(x);
    reached(y) <-- reached(x), edge(x, y);
    stranded(x) <-- edge(x, _), !reached(x);
}

program! {
    shortest: road/3, source/1 => distance;
    relation road(u32, u32, u32);
    relation source(u32);
    lattice distance(u32, ascent::Dual<u32>);
    distance(x, ascent::Dual(0)) <-- source(x);
    distance(y, ascent::Dual(d.0 + l)) <-- distance(x, d), road(x, y, l);
}

program! {
    generation: parent/2 => peer;
    relation parent(u32, u32);
    relation peer(u32, u32);
    peer(x, y) <-- parent(x, p), parent(y, p), if x != y;
    peer(x, y) <-- parent(x, p), parent(y, q), peer(p, q);
}

program! {
    generation_reordered: parent/2 => peer;
    relation parent(u32, u32);
    relation peer(u32, u32);
    peer(x, y) <-- parent(x, p), parent(y, p), if x != y;
    peer(x, y) <-- peer(p, q), parent(x, p), parent(y, q);
}

program! {
    pointsto: allocates/2, copies/2, loads/2, stores/2 => points, holds;
    relation allocates(u32, u32);
    relation copies(u32, u32);
    relation loads(u32, u32);
    relation stores(u32, u32);
    relation points(u32, u32);
    relation holds(u32, u32);
    points(v, o) <-- allocates(v, o);
    points(to, o) <-- copies(from, to), points(from, o);
    points(v, o) <-- loads(v, address), points(address, cell), holds(cell, o);
    holds(cell, o) <-- stores(v, address), points(v, o), points(address, cell);
}

// Ascent has no magic sets, so the constant of `path(1, X)?` is pushed into the rules by hand.
program! {
    lookup: edge/2 => query;
    relation edge(u32, u32);
    relation query(u32);
    query(y) <-- edge(1, y);
    query(z) <-- query(y), edge(y, z);
}

program! {
    triangle: edge/2 => triangle;
    relation edge(u32, u32);
    relation triangle(u32, u32, u32);
    triangle(x, y, z) <-- edge(x, y), edge(y, z), edge(z, x);
}

fn main() {
    let arguments: Vec<String> = std::env::args().skip(1).collect();
    let [program, mode, folder] = &arguments[..] else { panic!("usage: ascent PROGRAM serial|parallel FOLDER") };
    let run = match program.as_str() {
        "closure" => closure::run,
        "reach" => reach::run,
        "shortest" => shortest::run,
        "generation" => generation::run,
        "generation-reordered" => generation_reordered::run,
        "pointsto" => pointsto::run,
        "lookup" => lookup::run,
        "triangle" => triangle::run,
        other => panic!("no program is named {other}"),
    };
    run(Tables::new(folder), mode == "parallel");
}
