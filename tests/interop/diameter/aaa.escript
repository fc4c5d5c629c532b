#!/usr/bin/env escript
%%! +S 1 +sbwt none +sbwtdcpu none +sbwtdio none
%% An AAA server on Erlang's `diameter` application, which does the framing, the capabilities
%% exchange and the watchdog, and checks each message against the dictionary below.
%%
%%     aaa.escript PORT [CERTIFICATE KEY CA]
%%
%% It admits anyone who proves the password, by EAP-MD5 or by PAP. For each line `RAR` or `ASR` on
%% its input it sends that request about the last session. It prints what it sees.
-module(aaa).
-mode(compile).
-export([main/1, peer_up/3, peer_down/3, pick_peer/4, prepare_request/3, prepare_retransmit/3,
         handle_answer/4, handle_error/4, handle_request/3]).

-define(PASSWORD, <<"opens slices">>).
-define(ORIGIN, 'Origin-Host' => "aaa.example.org", 'Origin-Realm' => "example.org").
-define(AVPS, "
@inherits diameter_gen_base_rfc6733
@vendor 10415 3GPP
@avp_types
    User-Password             2 OctetString M
    Framed-MTU               12 Unsigned32  M
    State                    24 OctetString M
    Calling-Station-Id       31 UTF8String  M
    EAP-Payload             462 OctetString M
    EAP-Master-Session-Key  464 OctetString -
    External-Identifier      28 UTF8String  V
    S-NSSAI                 200 OctetString V
@messages
").
-define(REQUEST, "< Session-Id > { Auth-Application-Id } { Origin-Host } { Origin-Realm }
    { Destination-Realm } ").
-define(ROUTE, " [ Destination-Host ] * [ Route-Record ] ").
-define(ANSWER, "< Session-Id > { Result-Code } { Origin-Host } { Origin-Realm } ").
-define(USER, " { Auth-Request-Type } [ User-Name ] [ Framed-MTU ] [ Auth-Session-State ] ").
-define(EAP, "@id 5 @name eap" ?AVPS "
DER ::= < Diameter Header: 268, REQ, PXY > " ?REQUEST "{ EAP-Payload }" ?USER ?ROUTE "[ State ]
    [ Calling-Station-Id ] [ External-Identifier ] [ S-NSSAI ]
DEA ::= < Diameter Header: 268, PXY > " ?ANSWER "{ Auth-Application-Id } { Auth-Request-Type }
    { EAP-Payload } [ State ] [ User-Name ] [ EAP-Master-Session-Key ]
RAR ::= < Diameter Header: 258, REQ, PXY > " ?REQUEST "{ Re-Auth-Request-Type }" ?ROUTE "
RAA ::= < Diameter Header: 258, PXY > " ?ANSWER "* [ Route-Record ]
ASR ::= < Diameter Header: 274, REQ, PXY > " ?REQUEST ?ROUTE "
ASA ::= < Diameter Header: 274, PXY > " ?ANSWER "* [ Route-Record ]
STR ::= < Diameter Header: 275, REQ, PXY > " ?REQUEST "{ Termination-Cause }" ?ROUTE "
STA ::= < Diameter Header: 275, PXY > " ?ANSWER "
").
-define(NASREQ, "@id 1 @name nasreq" ?AVPS "
AAR ::= < Diameter Header: 265, REQ, PXY > " ?REQUEST "{ User-Password }" ?USER ?ROUTE "
AAA ::= < Diameter Header: 265, PXY > " ?ANSWER "{ Auth-Application-Id } { Auth-Request-Type }
").

main([Port | Tls]) ->
    {ok, _} = application:ensure_all_started(diameter),
    {ok, _} = application:ensure_all_started(ssl),
    ok = diameter:start_service(aaa, maps:to_list(#{?ORIGIN}) ++ [
        {'Vendor-Id', 0}, {'Product-Name', "test"}, {'Auth-Application-Id', [1, 5]},
        {decode_format, map}, {string_decode, false}, {restrict_connections, false},
        application(eap, ?EAP), application(nasreq, ?NASREQ)]),
    Socket = [{ip, {127, 0, 0, 1}}, {port, list_to_integer(Port)}, {reuseaddr, true} | tls(Tls)],
    {ok, Ref} = diameter:add_transport(aaa, {listen, [
        {transport_config, Socket}, {watchdog_config, [{okay, 0}]}]}),
    await_listener(Ref),
    io:format("listening~n"),
    obey().

application(Name, Dictionary) ->
    {ok, [Forms]} = diameter_make:codec(Dictionary, [return, forms]),
    {ok, Name, Code} = compile:forms(Forms, [no_copt, no_ssa_opt]),
    {module, Name} = code:load_binary(Name, "", Code),
    {application, [{alias, Name}, {dictionary, Name}, {module, ?MODULE}]}.

tls([]) -> [];
tls([Certificate, Key, Ca]) ->
    [{ssl_options, true}, {certfile, Certificate}, {keyfile, Key}, {cacertfile, Ca},
     {verify, verify_peer}, {fail_if_no_peer_cert, true}].

await_listener(Ref) ->
    case diameter_tcp:ports(Ref) of
        [] -> timer:sleep(10), await_listener(Ref);
        _ -> ok
    end.

obey() ->
    case io:get_line("") of
        "RAR\n" -> demand('RAR', #{'Re-Auth-Request-Type' => 1}), obey();
        "ASR\n" -> demand('ASR', #{}), obey();
        eof -> ok
    end.

demand(Name, More) ->
    #{'Session-Id' := Id, 'Origin-Host' := Host, 'Origin-Realm' := Realm} = persistent_term:get(last),
    Request = More#{?ORIGIN, 'Session-Id' => Id, 'Auth-Application-Id' => 5,
                    'Destination-Host' => [Host], 'Destination-Realm' => Realm},
    Code = diameter:call(aaa, eap, [Name | Request], [{timeout, 60000}]),
    io:format("answer to ~s: ~w~n", [Name, Code]).

%% The records are matched as tuples, as their header file is in a package of its own.
handle_request({diameter_packet, _, _, [Name | Request], _, [], _}, _, _) ->
    {Answer, Avps} = answer(Name, Request),
    {reply, [Answer | Avps#{?ORIGIN, 'Session-Id' => maps:get('Session-Id', Request)}]};
handle_request({diameter_packet, _, _, _, _, Errors, _}, _, _) ->
    io:format("malformed ~p~n", [Errors]),
    {answer_message, 3008}.

answer('DER', #{'EAP-Payload' := <<2, Id, _:16, Type, Data/binary>>} = Request) ->
    {'DEA', (eap(Type, Id, Data, Request))#{'Auth-Application-Id' => 5, 'Auth-Request-Type' => 3}};
answer('AAR', #{'User-Password' := Password}) ->
    Code = if Password == ?PASSWORD -> 2001; true -> 4001 end,
    {'AAA', #{'Result-Code' => Code, 'Auth-Application-Id' => 1, 'Auth-Request-Type' => 3}};
answer('STR', #{'Session-Id' := Id, 'Termination-Cause' := Cause}) ->
    io:format("ended ~s with cause ~b~n", [Id, Cause]),
    {'STA', #{'Result-Code' => 2001}}.

eap(1, Id, _, _) ->
    Challenge = crypto:strong_rand_bytes(16),
    #{'Result-Code' => 1001, 'State' => [Challenge],
      'EAP-Payload' => <<1, (Id + 1), 22:16, 4, 16, Challenge/binary>>};
eap(4, Id, <<16, Proof:16/binary, _/binary>>, #{'State' := [Challenge]} = Request) ->
    case erlang:md5([Id, ?PASSWORD, Challenge]) of
        Proof -> admit(Id, Request);
        _ -> #{'Result-Code' => 4001, 'EAP-Payload' => <<4, Id, 4:16>>}
    end.

%% EAP-MD5 makes no key, so the MSK is the octets from 1 to 64.
admit(Id, #{'Session-Id' := Session} = Request) ->
    persistent_term:put(last, Request),
    Gpsi = [maps:get(Name, Request, []) || Name <- ['Calling-Station-Id', 'External-Identifier']],
    Slice = binary:encode_hex(iolist_to_binary(maps:get('S-NSSAI', Request, []))),
    io:format("admitted ~s to ~s in ~s~n", [Gpsi, Slice, Session]),
    #{'Result-Code' => 2001, 'EAP-Payload' => <<3, Id, 4:16>>, 'User-Name' => ["alice@example.org"],
      'EAP-Master-Session-Key' => [list_to_binary(lists:seq(1, 64))]}.

peer_up(_, _, eap) -> io:format("a peer is up~n"), eap;
peer_up(_, _, State) -> State.
peer_down(_, _, State) -> State.
pick_peer([Peer | _], _, _, _) -> {ok, Peer}.
prepare_request(Packet, _, _) -> {send, Packet}.
prepare_retransmit(Packet, _, _) -> {send, Packet}.
handle_answer({diameter_packet, _, _, [_ | #{'Result-Code' := Code}], _, [], _}, _, _, _) -> Code.
handle_error(Reason, _, _, _) -> {error, Reason}.
