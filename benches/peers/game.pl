% swipl game.pl -- FACTS: counts won and drawn positions by tabling under the well-founded semantics.

:- initialization(main, main).
:- dynamic move/2.
:- table wins/1.

wins(X) :- move(X, Y), tnot(wins(Y)).

% Asserting the facts is several times faster than consulting their file.
load_facts(Stream) :-
    read_term(Stream, Fact, []),
    (   Fact == end_of_file
    ->  true
    ;   assertz(Fact),
        load_facts(Stream)
    ).

main([File]) :-
    % Tabling recurses as deep as the graph's longest chain of moves.
    set_prolog_flag(stack_limit, 16_000_000_000),
    set_prolog_flag(table_space, 16_000_000_000),
    setup_call_cleanup(open(File, read, Stream, [encoding(utf8)]), load_facts(Stream), close(Stream)),
    findall(Delays, call_delays(wins(_), Delays), Answers),
    partition(==(true), Answers, Won, Drawn),
    length(Won, True),
    length(Drawn, Indefinite),
    format('{"relation":"wins","true":~d,"indefinite":~d}~n', [True, Indefinite]).
