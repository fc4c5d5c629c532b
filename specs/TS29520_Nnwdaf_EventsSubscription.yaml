openapi: 3.0.0
info:
  title: Nnwdaf_EventsSubscription
  version: 1.4.1
  description: TS 29.520 5.1.6, as far as the other files use it.
paths: {}
components:
  schemas:
    NwdafEvent:
      description: A kind of analytics.
      anyOf:
        - type: string
          enum: [ABNORMAL_BEHAVIOUR, DISPERSION, DN_PERFORMANCE, E2E_DATA_VOL_TRANS_TIME,
                 LOC_ACCURACY, MOVEMENT_BEHAVIOUR, NETWORK_PERFORMANCE, NF_LOAD, NSI_LOAD_LEVEL,
                 PDU_SESSION_TRAFFIC, PFD_DETERMINATION, QOS_POLICY_ASSIST, QOS_SUSTAINABILITY,
                 RED_TRANS_EXP, RELATIVE_PROXIMITY, SERVICE_EXPERIENCE, SIGNALLING_STORM,
                 SLICE_LOAD_LEVEL, SM_CONGESTION, UE_COMMUNICATION, UE_MOBILITY,
                 USER_DATA_CONGESTION, WLAN_PERFORMANCE]
        - type: string
