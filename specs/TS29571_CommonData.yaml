openapi: 3.0.0
info:
  title: Common data types
  version: 1.6.1
  description: TS 29.571 clause 5, as far as the other files use it.
paths: {}
components:
  responses:
    '307': &redirect
      description: The request belongs at another URI (TS 29.500 6.10.9).
      headers:
        Location: { required: true, schema: { type: string } }
        3gpp-Sbi-Target-Nf-Id: { schema: { type: string } }
      content:
        application/json:
          schema: { $ref: '#/components/schemas/RedirectResponse' }
    '308': *redirect
    '400': &problem
      description: The request failed (TS 29.500 5.2.7).
      content:
        application/problem+json:
          schema: { $ref: '#/components/schemas/ProblemDetails' }
    '401': *problem
    '403': *problem
    '404': *problem
    '406': *problem
    '409': *problem
    '411': *problem
    '412': *problem
    '413': *problem
    '415': *problem
    '429': *problem
    '500': *problem
    '501': *problem
    '502': *problem
    '503': *problem
    '504': *problem
    default: { description: Any other failure. }
  schemas:
    # Plain values
    Bytes: { type: string, format: byte }
    DateTime: { type: string, format: date-time }
    Uinteger: { type: integer, minimum: 0 }
    Uint64: { type: integer, minimum: 0, maximum: 18446744073709551615 }
    BitRate: { type: string, pattern: '^\d+(\.\d+)? (bps|Kbps|Mbps|Gbps|Tbps)$' }
    Ambr:
      description: The most that all flows of a session may carry.
      type: object
      required: [uplink, downlink]
      properties:
        uplink: { $ref: '#/components/schemas/BitRate' }
        downlink: { $ref: '#/components/schemas/BitRate' }
    RelayServiceCode: { type: integer, minimum: 0, maximum: 16777215, description: What a ProSe relay offers. }
    5GPrukId:
      description: Names the key of a remote UE (TS 23.003 28.7.11).
      type: string
      pattern: '^rid[0-9]{1,4}\.pid[0-9a-fA-F]+\@prose-cp\.5gc\.mnc[0-9]{2,3}\.mcc[0-9]{3}\.3gppnetwork\.org$'
    AccessType: { type: string, enum: [3GPP_ACCESS, NON_3GPP_ACCESS] }
    Uri: { type: string }
    SupportedFeatures: { type: string, pattern: '^[A-Fa-f0-9]*$', description: A bit mask in hex with feature 1 last (TS 29.500 6.6). }
    RefToBinaryData:
      description: Points to a part of a multipart body.
      type: object
      required: [contentId]
      properties:
        contentId: { type: string }
    Link:
      description: A hypermedia link.
      type: object
      properties:
        href: { $ref: '#/components/schemas/Uri' }
    LinksValueSchema:
      description: One link, or several under one relation.
      oneOf:
        - type: array
          minItems: 1
          items: { $ref: '#/components/schemas/Link' }
        - { $ref: '#/components/schemas/Link' }
    PatchItem:
      description: One step of a JSON Patch (RFC 6902).
      type: object
      required: [op, path]
      properties:
        op: { $ref: '#/components/schemas/PatchOperation' }
        path: { type: string }
        from: { type: string }
        value: {}
    PatchOperation:
      description: What a JSON Patch step does.
      anyOf:
        - type: string
          enum: [add, copy, move, remove, replace, test]
        - type: string

    # Failures
    ProblemDetails:
      description: Why a request failed (5.2.4.1).
      type: object
      properties:
        type: { $ref: '#/components/schemas/Uri' }
        title: { type: string }
        status: { type: integer }
        detail: { type: string }
        instance: { $ref: '#/components/schemas/Uri' }
        cause: { type: string }
        invalidParams:
          type: array
          minItems: 1
          items: { $ref: '#/components/schemas/InvalidParam' }
        supportedFeatures: { $ref: '#/components/schemas/SupportedFeatures' }
        accessTokenError: { $ref: 'TS29510_Nnrf_AccessToken.yaml#/components/schemas/AccessTokenErr' }
        accessTokenRequest: { $ref: 'TS29510_Nnrf_AccessToken.yaml#/components/schemas/AccessTokenReq' }
        nrfId: { $ref: '#/components/schemas/Fqdn' }
        supportedApiVersions:
          type: array
          minItems: 1
          items: { type: string }
        noProfileMatchInfo: { $ref: 'TS29510_Nnrf_NFDiscovery.yaml#/components/schemas/NoProfileMatchInfo' }
    InvalidParam:
      description: One faulty part of a request (5.2.4.6).
      type: object
      required: [param]
      properties:
        param: { type: string }
        reason: { type: string }
    RedirectResponse:
      description: The optional body of a 307 or 308.
      type: object
      properties:
        cause: { type: string }
        targetScp: { $ref: '#/components/schemas/Uri' }
        targetSepp: { $ref: '#/components/schemas/Uri' }

    # Identities
    Supi:
      description: A permanent subscriber identity.
      type: string
      pattern: '^(imsi-[0-9]{5,15}|nai-.+|gci-.+|gli-.+|.+)$'
    SupiOrSuci:
      description: A subscriber identity, in clear or concealed.
      type: string
      pattern: '^(imsi-[0-9]{5,15}|nai-.+|gli-.+|gci-.+|suci-(0-[0-9]{3}-[0-9]{2,3}|[1-7]-.+)-[0-9]{1,4}-(0-0-.*|[a-fA-F1-9]-([1-9]|[1-9][0-9]|1[0-9]{2}|2[0-4][0-9]|25[0-5])-[a-fA-F0-9]+)|.+)$'
    Gpsi:
      description: The identity by which a subscriber is known outside the core.
      type: string
      pattern: '^(msisdn-[0-9]{5,15}|extid-[^@]+@[^@]+|.+)$'
    VarUeId:
      description: A SUPI or a GPSI.
      type: string
      pattern: '^(imsi-[0-9]{5,15}|nai-.+|msisdn-[0-9]{5,15}|extid-[^@]+@[^@]+|gci-.+|gli-.+|.+)$'
    Pei:
      description: The identity of the equipment.
      type: string
      pattern: '^(imei-[0-9]{15}|imeisv-[0-9]{16}|mac((-[0-9a-fA-F]{2}){6})(-untrusted)?|eui((-[0-9a-fA-F]{2}){8})|.+)$'
    NfInstanceId: { type: string, format: uuid }
    NfGroupId: { type: string }
    NfSetId: { type: string }
    NfServiceSetId: { type: string }
    AmfId: { type: string, pattern: '^[A-Fa-f0-9]{6}$' }
    CagId: { type: string, pattern: '^[A-Fa-f0-9]{8}$' }
    Dnn: { type: string }
    Mcc: { type: string, pattern: '^\d{3}$' }
    Mnc: { type: string, pattern: '^\d{2,3}$' }
    Nid: { type: string, pattern: '^[A-Fa-f0-9]{11}$' }
    PlmnId:
      description: A public network.
      type: object
      required: [mcc, mnc]
      properties:
        mcc: { $ref: '#/components/schemas/Mcc' }
        mnc: { $ref: '#/components/schemas/Mnc' }
    PlmnIdNid:
      description: A public network, or with a NID a private one.
      type: object
      required: [mcc, mnc]
      properties:
        mcc: { $ref: '#/components/schemas/Mcc' }
        mnc: { $ref: '#/components/schemas/Mnc' }
        nid: { $ref: '#/components/schemas/Nid' }
    Guami:
      description: An AMF, named across networks.
      type: object
      required: [plmnId, amfId]
      properties:
        plmnId: { $ref: '#/components/schemas/PlmnIdNid' }
        amfId: { $ref: '#/components/schemas/AmfId' }

    # Slices
    Snssai:
      description: A network slice.
      type: object
      required: [sst]
      properties:
        sst: { type: integer, minimum: 0, maximum: 255 }
        sd: { type: string, pattern: '^[A-Fa-f0-9]{6}$' }
    SnssaiExtension:
      description: Widens a slice to many differentiators.
      type: object
      properties:
        sdRanges:
          type: array
          minItems: 1
          items: { $ref: '#/components/schemas/SdRange' }
        wildcardSd: { type: boolean, enum: [true] }
      not: { required: [sdRanges, wildcardSd] }
    ExtSnssai:
      description: A slice, or a range of them.
      allOf:
        - { $ref: '#/components/schemas/Snssai' }
        - { $ref: '#/components/schemas/SnssaiExtension' }
    SdRange:
      description: Slice differentiators from start to end.
      type: object
      properties:
        start: { type: string, pattern: '^[A-Fa-f0-9]{6}$' }
        end: { type: string, pattern: '^[A-Fa-f0-9]{6}$' }
    AuthStatus:
      description: How a slice authentication stands.
      anyOf:
        - type: string
          enum: [EAP_SUCCESS, EAP_FAILURE, PENDING]
        - type: string

    # Addresses
    Fqdn:
      type: string
      pattern: '^([0-9A-Za-z]([-0-9A-Za-z]{0,61}[0-9A-Za-z])?\.)+[A-Za-z]{2,63}\.?$'
      minLength: 4
      maxLength: 253
    Ipv4Addr:
      type: string
      pattern: '^(([0-9]|[1-9][0-9]|1[0-9][0-9]|2[0-4][0-9]|25[0-5])\.){3}([0-9]|[1-9][0-9]|1[0-9][0-9]|2[0-4][0-9]|25[0-5])$'
    Ipv6Addr:
      type: string
      allOf:
        - pattern: '^((:|(0?|([1-9a-f][0-9a-f]{0,3}))):)((0?|([1-9a-f][0-9a-f]{0,3})):){0,6}(:|(0?|([1-9a-f][0-9a-f]{0,3})))$'
        - pattern: '^((([^:]+:){7}([^:]+))|((([^:]+:)*[^:]+)?::(([^:]+:)*[^:]+)?))$'
    Ipv6Prefix:
      type: string
      allOf:
        - pattern: '^((:|(0?|([1-9a-f][0-9a-f]{0,3}))):)((0?|([1-9a-f][0-9a-f]{0,3})):){0,6}(:|(0?|([1-9a-f][0-9a-f]{0,3})))(\/(([0-9])|([0-9]{2})|(1[0-1][0-9])|(12[0-8])))$'
        - pattern: '^((([^:]+:){7}([^:]+))|((([^:]+:)*[^:]+)?::(([^:]+:)*[^:]+)?))(\/.+)$'
    IpAddr:
      description: Exactly one address or prefix.
      type: object
      properties:
        ipv4Addr: { $ref: '#/components/schemas/Ipv4Addr' }
        ipv6Addr: { $ref: '#/components/schemas/Ipv6Addr' }
        ipv6Prefix: { $ref: '#/components/schemas/Ipv6Prefix' }
      oneOf:
        - required: [ipv4Addr]
        - required: [ipv6Addr]
        - required: [ipv6Prefix]
    ServerAddressingInfo:
      description: At least one way to reach a server.
      type: object
      properties:
        ipv4Addresses:
          type: array
          minItems: 1
          items: { $ref: '#/components/schemas/Ipv4Addr' }
        ipv6Addresses:
          type: array
          minItems: 1
          items: { $ref: '#/components/schemas/Ipv6Addr' }
        fqdnList:
          type: array
          minItems: 1
          items: { $ref: '#/components/schemas/Fqdn' }
      anyOf:
        - required: [ipv4Addresses]
        - required: [ipv6Addresses]
        - required: [fqdnList]
    UriScheme:
      description: Whether a service uses TLS.
      anyOf:
        - type: string
          enum: [http, https]
        - type: string
    TransportProtocol:
      description: What runs over IP.
      anyOf:
        - type: string
          enum: [UDP, TCP]
        - type: string

    # Trace
    TraceData:
      description: Asks for a subscriber trace.
      type: object
      required: [traceRef, traceDepth, neTypeList, eventList]
      properties:
        traceRef: { type: string, pattern: '^[0-9]{3}[0-9]{2,3}-[A-Fa-f0-9]{6}$' }
        traceDepth: { $ref: '#/components/schemas/TraceDepth' }
        neTypeList: { type: string, pattern: '^[A-Fa-f0-9]+$' }
        eventList: { type: string, pattern: '^[A-Fa-f0-9]+$' }
        collectionEntityIpv4Addr: { $ref: '#/components/schemas/Ipv4Addr' }
        collectionEntityIpv6Addr: { $ref: '#/components/schemas/Ipv6Addr' }
        interfaceList: { type: string, pattern: '^[A-Fa-f0-9]+$' }
        traceReportingConsumerUri: { $ref: '#/components/schemas/Uri' }
        jobType: { $ref: '#/components/schemas/JobType' }
      nullable: true
    JobType:
      description: What a trace is made of.
      anyOf:
        - type: string
          enum: [IMMEDIATE_MDT_ONLY, LOGGED_MDT_ONLY, TRACE_ONLY, IMMEDIATE_MDT_AND_TRACE,
                 LOGGED_MBSFN_MDT, 5GC_UE_LEVEL_MEASUREMENTS_ONLY,
                 TRACE_AND_5GC_UE_LEVEL_MEASUREMENTS_ONLY,
                 IMMEDIATE_MDT_AND_5GC_UE_LEVEL_MEASUREMENTS,
                 TRACE_IMMEDIATE_MDT_AND_5GC_UE_LEVEL_MEASUREMENTS]
        - type: string
    TraceDepth:
      description: How much a trace records.
      anyOf:
        - type: string
          enum: [MINIMUM, MEDIUM, MAXIMUM, MINIMUM_WO_VENDOR_EXTENSION, MEDIUM_WO_VENDOR_EXTENSION,
                 MAXIMUM_WO_VENDOR_EXTENSION]
        - type: string

    # Location
    UserLocation:
      description: Where a UE is, by access type.
      type: object
      properties:
        eutraLocation: { $ref: '#/components/schemas/EutraLocation' }
        nrLocation: { $ref: '#/components/schemas/NrLocation' }
        n3gaLocation: { $ref: '#/components/schemas/N3gaLocation' }
        utraLocation: { $ref: '#/components/schemas/UtraLocation' }
        geraLocation: { $ref: '#/components/schemas/GeraLocation' }
    NrLocation:
      description: A position in NR.
      type: object
      required: [tai, ncgi]
      properties:
        tai: { $ref: '#/components/schemas/Tai' }
        ncgi: { $ref: '#/components/schemas/Ncgi' }
        ignoreNcgi: { type: boolean, default: false }
        ageOfLocationInformation: &age { type: integer, minimum: 0, maximum: 32767 }
        ueLocationTimestamp: { $ref: '#/components/schemas/DateTime' }
        geographicalInformation: &geographical { type: string, pattern: '^[0-9A-F]{16}$' }
        geodeticInformation: &geodetic { type: string, pattern: '^[0-9A-F]{20}$' }
        globalGnbId: { $ref: '#/components/schemas/GlobalRanNodeId' }
        ntnTaiInfo: { $ref: '#/components/schemas/NtnTaiInfo' }
    NtnTaiInfo:
      description: The tracking areas of a satellite's cell.
      type: object
      required: [plmnId, tacList]
      properties:
        plmnId: { $ref: '#/components/schemas/PlmnIdNid' }
        tacList:
          type: array
          minItems: 1
          items: { $ref: '#/components/schemas/Tac' }
        derivedTac: { $ref: '#/components/schemas/Tac' }
    EutraLocation:
      description: A position in E-UTRA.
      type: object
      required: [tai, ecgi]
      properties:
        tai: { $ref: '#/components/schemas/Tai' }
        ignoreTai: { type: boolean, default: false }
        ecgi: { $ref: '#/components/schemas/Ecgi' }
        ignoreEcgi: { type: boolean, default: false }
        ageOfLocationInformation: *age
        ueLocationTimestamp: { $ref: '#/components/schemas/DateTime' }
        geographicalInformation: *geographical
        geodeticInformation: *geodetic
        globalNgenbId: { $ref: '#/components/schemas/GlobalRanNodeId' }
        globalENbId: { $ref: '#/components/schemas/GlobalRanNodeId' }
    UtraLocation:
      description: A position in UTRA.
      type: object
      properties:
        cgi: { $ref: '#/components/schemas/CellGlobalId' }
        sai: { $ref: '#/components/schemas/ServiceAreaId' }
        lai: { $ref: '#/components/schemas/LocationAreaId' }
        rai: { $ref: '#/components/schemas/RoutingAreaId' }
        ageOfLocationInformation: *age
        ueLocationTimestamp: { $ref: '#/components/schemas/DateTime' }
        geographicalInformation: *geographical
        geodeticInformation: *geodetic
      oneOf:
        - required: [cgi]
        - required: [sai]
        - required: [rai]
    GeraLocation:
      description: A position in GSM.
      type: object
      properties:
        locationNumber: { type: string }
        cgi: { $ref: '#/components/schemas/CellGlobalId' }
        rai: { $ref: '#/components/schemas/RoutingAreaId' }
        sai: { $ref: '#/components/schemas/ServiceAreaId' }
        lai: { $ref: '#/components/schemas/LocationAreaId' }
        vlrNumber: { type: string }
        mscNumber: { type: string }
        ageOfLocationInformation: *age
        ueLocationTimestamp: { $ref: '#/components/schemas/DateTime' }
        geographicalInformation: *geographical
        geodeticInformation: *geodetic
      oneOf:
        - required: [cgi]
        - required: [sai]
        - required: [lai]
    N3gaLocation:
      description: A position in WLAN or wireline access.
      type: object
      properties:
        n3gppTai: { $ref: '#/components/schemas/Tai' }
        n3IwfId: { type: string, pattern: '^[A-Fa-f0-9]+$' }
        ueIpv4Addr: { $ref: '#/components/schemas/Ipv4Addr' }
        ueIpv6Addr: { $ref: '#/components/schemas/Ipv6Addr' }
        portNumber: { $ref: '#/components/schemas/Uinteger' }
        protocol: { $ref: '#/components/schemas/TransportProtocol' }
        tnapId: { $ref: '#/components/schemas/TnapId' }
        twapId: { $ref: '#/components/schemas/TwapId' }
        hfcNodeId: { $ref: '#/components/schemas/HfcNodeId' }
        gli: { $ref: '#/components/schemas/Gli' }
        w5gbanLineType: { $ref: '#/components/schemas/LineType' }
        gci: { $ref: '#/components/schemas/Gci' }
    Tai:
      description: A tracking area.
      type: object
      required: [plmnId, tac]
      properties:
        plmnId: { $ref: '#/components/schemas/PlmnId' }
        tac: { $ref: '#/components/schemas/Tac' }
        nid: { $ref: '#/components/schemas/Nid' }
    Tac: { type: string, pattern: '(^[A-Fa-f0-9]{4}$)|(^[A-Fa-f0-9]{6}$)' }
    Ncgi:
      description: An NR cell.
      type: object
      required: [plmnId, nrCellId]
      properties:
        plmnId: { $ref: '#/components/schemas/PlmnId' }
        nrCellId: { $ref: '#/components/schemas/NrCellId' }
        nid: { $ref: '#/components/schemas/Nid' }
    NrCellId: { type: string, pattern: '^[A-Fa-f0-9]{9}$' }
    Ecgi:
      description: An E-UTRA cell.
      type: object
      required: [plmnId, eutraCellId]
      properties:
        plmnId: { $ref: '#/components/schemas/PlmnId' }
        eutraCellId: { $ref: '#/components/schemas/EutraCellId' }
        nid: { $ref: '#/components/schemas/Nid' }
    EutraCellId: { type: string, pattern: '^[A-Fa-f0-9]{7}$' }
    CellGlobalId:
      description: A GSM or UTRA cell.
      type: object
      required: [plmnId, lac, cellId]
      properties:
        plmnId: { $ref: '#/components/schemas/PlmnId' }
        lac: { type: string, pattern: '^[A-Fa-f0-9]{4}$' }
        cellId: { type: string, pattern: '^[A-Fa-f0-9]{4}$' }
    ServiceAreaId:
      description: A service area.
      type: object
      required: [plmnId, lac, sac]
      properties:
        plmnId: { $ref: '#/components/schemas/PlmnId' }
        lac: { type: string, pattern: '^[A-Fa-f0-9]{4}$' }
        sac: { type: string, pattern: '^[A-Fa-f0-9]{4}$' }
    LocationAreaId:
      description: A location area.
      type: object
      required: [plmnId, lac]
      properties:
        plmnId: { $ref: '#/components/schemas/PlmnId' }
        lac: { type: string, pattern: '^[A-Fa-f0-9]{4}$' }
    RoutingAreaId:
      description: A routing area.
      type: object
      required: [plmnId, lac, rac]
      properties:
        plmnId: { $ref: '#/components/schemas/PlmnId' }
        lac: { type: string, pattern: '^[A-Fa-f0-9]{4}$' }
        rac: { type: string, pattern: '^[A-Fa-f0-9]{2}$' }
    GlobalRanNodeId:
      description: An access node of exactly one kind.
      type: object
      required: [plmnId]
      properties:
        plmnId: { $ref: '#/components/schemas/PlmnId' }
        n3IwfId: { $ref: '#/components/schemas/N3IwfId' }
        gNbId: { $ref: '#/components/schemas/GNbId' }
        ngeNbId: { $ref: '#/components/schemas/NgeNbId' }
        wagfId: { $ref: '#/components/schemas/WAgfId' }
        tngfId: { $ref: '#/components/schemas/TngfId' }
        nid: { $ref: '#/components/schemas/Nid' }
        eNbId: { $ref: '#/components/schemas/ENbId' }
      oneOf:
        - required: [n3IwfId]
        - required: [gNbId]
        - required: [ngeNbId]
        - required: [wagfId]
        - required: [tngfId]
        - required: [eNbId]
    GNbId:
      description: A gNB within its network.
      type: object
      required: [bitLength, gNBValue]
      properties:
        bitLength: { type: integer, minimum: 22, maximum: 32 }
        gNBValue: { type: string, pattern: '^[A-Fa-f0-9]{6,8}$' }
    NgeNbId: { type: string, pattern: '^(MacroNGeNB-[A-Fa-f0-9]{5}|LMacroNGeNB-[A-Fa-f0-9]{6}|SMacroNGeNB-[A-Fa-f0-9]{5})$' }
    ENbId: { type: string, pattern: '^(MacroeNB-[A-Fa-f0-9]{5}|LMacroeNB-[A-Fa-f0-9]{6}|SMacroeNB-[A-Fa-f0-9]{5}|HomeeNB-[A-Fa-f0-9]{7})$' }
    N3IwfId: { type: string, pattern: '^[A-Fa-f0-9]+$' }
    WAgfId: { type: string, pattern: '^[A-Fa-f0-9]+$' }
    TngfId: { type: string, pattern: '^[A-Fa-f0-9]+$' }
    TnapId:
      description: A trusted non-3GPP access point.
      type: object
      properties:
        ssId: { type: string }
        bssId: { type: string }
        civicAddress: { $ref: '#/components/schemas/Bytes' }
    TwapId:
      description: A trusted WLAN access point.
      type: object
      required: [ssId]
      properties:
        ssId: { type: string }
        bssId: { type: string }
        civicAddress: { $ref: '#/components/schemas/Bytes' }
    HfcNodeId:
      description: A node of a cable network.
      type: object
      required: [hfcNId]
      properties:
        hfcNId: { $ref: '#/components/schemas/HfcNId' }
    HfcNId: { type: string, maxLength: 6 }
    Gli: { $ref: '#/components/schemas/Bytes' }
    Gci: { type: string }
    LineType:
      description: The kind of a fixed line.
      anyOf:
        - type: string
          enum: [DSL, PON]
        - type: string
