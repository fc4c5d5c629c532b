openapi: 3.0.0
info:
  title: Namf_EventExposure
  version: 1.4.1
  description: How a UAS-NF follows a UAV from AMF to AMF (TS 29.518 6.2).
servers:
  - url: '{apiRoot}/namf-evts/v1'
    variables:
      apiRoot: { default: 'https://example.com' }
security:
  - {}
  - oAuth2ClientCredentials: [namf-evts]
paths:
  /subscriptions:
    post:
      summary: Subscribes to events of a UE.
      requestBody:
        required: true
        content:
          application/json:
            schema: { $ref: '#/components/schemas/AmfCreateEventSubscription' }
      responses:
        '201':
          description: Subscribed, perhaps with the first reports.
          headers:
            Location: { required: true, schema: { type: string } }
          content:
            application/json:
              schema: { $ref: '#/components/schemas/AmfCreatedEventSubscription' }
        '307': { $ref: 'TS29571_CommonData.yaml#/components/responses/307' }
        '308': { $ref: 'TS29571_CommonData.yaml#/components/responses/308' }
        '400': { $ref: 'TS29571_CommonData.yaml#/components/responses/400' }
        '401': { $ref: 'TS29571_CommonData.yaml#/components/responses/401' }
        '403': { $ref: 'TS29571_CommonData.yaml#/components/responses/403' }
        '404': { $ref: 'TS29571_CommonData.yaml#/components/responses/404' }
        '411': { $ref: 'TS29571_CommonData.yaml#/components/responses/411' }
        '413': { $ref: 'TS29571_CommonData.yaml#/components/responses/413' }
        '415': { $ref: 'TS29571_CommonData.yaml#/components/responses/415' }
        '429': { $ref: 'TS29571_CommonData.yaml#/components/responses/429' }
        '500': { $ref: 'TS29571_CommonData.yaml#/components/responses/500' }
        '501': { $ref: 'TS29571_CommonData.yaml#/components/responses/501' }
        '502': { $ref: 'TS29571_CommonData.yaml#/components/responses/502' }
        '503': { $ref: 'TS29571_CommonData.yaml#/components/responses/503' }
        default: { $ref: 'TS29571_CommonData.yaml#/components/responses/default' }
      callbacks:
        onEventReport:
          '{$request.body#/subscription/eventNotifyUri}':
            post:
              summary: Reports events.
              requestBody:
                required: true
                content:
                  application/json:
                    schema: { $ref: '#/components/schemas/AmfEventNotification' }
              responses:
                '204': { description: Taken. }
                '307': { $ref: 'TS29571_CommonData.yaml#/components/responses/307' }
                '308': { $ref: 'TS29571_CommonData.yaml#/components/responses/308' }
                '400': { $ref: 'TS29571_CommonData.yaml#/components/responses/400' }
                '401': { $ref: 'TS29571_CommonData.yaml#/components/responses/401' }
                '403': { $ref: 'TS29571_CommonData.yaml#/components/responses/403' }
                '404': { $ref: 'TS29571_CommonData.yaml#/components/responses/404' }
                '411': { $ref: 'TS29571_CommonData.yaml#/components/responses/411' }
                '413': { $ref: 'TS29571_CommonData.yaml#/components/responses/413' }
                '415': { $ref: 'TS29571_CommonData.yaml#/components/responses/415' }
                '429': { $ref: 'TS29571_CommonData.yaml#/components/responses/429' }
                '500': { $ref: 'TS29571_CommonData.yaml#/components/responses/500' }
                '502': { $ref: 'TS29571_CommonData.yaml#/components/responses/502' }
                '503': { $ref: 'TS29571_CommonData.yaml#/components/responses/503' }
                default: { $ref: 'TS29571_CommonData.yaml#/components/responses/default' }
        onSubscriptionIdChangeEvtReport:
          '{$request.body#/subscription/subsChangeNotifyUri}':
            post:
              summary: Says that the subscription has moved, as with a change of AMF.
              requestBody:
                required: true
                content:
                  application/json:
                    schema: { $ref: '#/components/schemas/AmfEventNotification' }
              responses:
                '204': { description: Taken. }
                '307': { $ref: 'TS29571_CommonData.yaml#/components/responses/307' }
                '308': { $ref: 'TS29571_CommonData.yaml#/components/responses/308' }
                '400': { $ref: 'TS29571_CommonData.yaml#/components/responses/400' }
                '401': { $ref: 'TS29571_CommonData.yaml#/components/responses/401' }
                '403': { $ref: 'TS29571_CommonData.yaml#/components/responses/403' }
                '404': { $ref: 'TS29571_CommonData.yaml#/components/responses/404' }
                '411': { $ref: 'TS29571_CommonData.yaml#/components/responses/411' }
                '413': { $ref: 'TS29571_CommonData.yaml#/components/responses/413' }
                '415': { $ref: 'TS29571_CommonData.yaml#/components/responses/415' }
                '429': { $ref: 'TS29571_CommonData.yaml#/components/responses/429' }
                '500': { $ref: 'TS29571_CommonData.yaml#/components/responses/500' }
                '502': { $ref: 'TS29571_CommonData.yaml#/components/responses/502' }
                '503': { $ref: 'TS29571_CommonData.yaml#/components/responses/503' }
                default: { $ref: 'TS29571_CommonData.yaml#/components/responses/default' }
  /subscriptions/{subscriptionId}:
    delete:
      summary: Ends a subscription.
      parameters:
        - { name: subscriptionId, in: path, required: true, schema: { type: string } }
      responses:
        '204': { description: Ended. }
        '307': { $ref: 'TS29571_CommonData.yaml#/components/responses/307' }
        '308': { $ref: 'TS29571_CommonData.yaml#/components/responses/308' }
        '400': { $ref: 'TS29571_CommonData.yaml#/components/responses/400' }
        '401': { $ref: 'TS29571_CommonData.yaml#/components/responses/401' }
        '403': { $ref: 'TS29571_CommonData.yaml#/components/responses/403' }
        '404': { $ref: 'TS29571_CommonData.yaml#/components/responses/404' }
        '411': { $ref: 'TS29571_CommonData.yaml#/components/responses/411' }
        '413': { $ref: 'TS29571_CommonData.yaml#/components/responses/413' }
        '415': { $ref: 'TS29571_CommonData.yaml#/components/responses/415' }
        '429': { $ref: 'TS29571_CommonData.yaml#/components/responses/429' }
        '500': { $ref: 'TS29571_CommonData.yaml#/components/responses/500' }
        '502': { $ref: 'TS29571_CommonData.yaml#/components/responses/502' }
        '503': { $ref: 'TS29571_CommonData.yaml#/components/responses/503' }
        default: { $ref: 'TS29571_CommonData.yaml#/components/responses/default' }
components:
  securitySchemes:
    oAuth2ClientCredentials:
      type: oauth2
      flows:
        clientCredentials:
          tokenUrl: '{nrfApiRoot}/oauth2/token'
          scopes: { namf-evts: Every operation of this API. }
  schemas:
    AmfCreateEventSubscription:
      description: A request for a subscription.
      type: object
      required: [subscription]
      properties:
        subscription: { $ref: '#/components/schemas/AmfEventSubscription' }
    AmfCreatedEventSubscription:
      description: A subscription as the AMF has taken it.
      type: object
      required: [subscription, subscriptionId]
      properties:
        subscription: { $ref: '#/components/schemas/AmfEventSubscription' }
        subscriptionId: { $ref: 'TS29571_CommonData.yaml#/components/schemas/Uri' }
        reportList:
          type: array
          minItems: 1
          items: { $ref: '#/components/schemas/AmfEventReport' }
    AmfEventSubscription:
      description: Which events of which UE are wanted, and where.
      type: object
      required: [eventList, eventNotifyUri, notifyCorrelationId, nfId]
      properties:
        eventList:
          type: array
          minItems: 1
          items: { $ref: '#/components/schemas/AmfEvent' }
        eventNotifyUri: { $ref: 'TS29571_CommonData.yaml#/components/schemas/Uri' }
        notifyCorrelationId: { type: string }
        nfId: { $ref: 'TS29571_CommonData.yaml#/components/schemas/NfInstanceId' }
        subsChangeNotifyUri: { $ref: 'TS29571_CommonData.yaml#/components/schemas/Uri' }
        subsChangeNotifyCorrelationId: { type: string }
        gpsi: { $ref: 'TS29571_CommonData.yaml#/components/schemas/Gpsi' }
        options: { $ref: '#/components/schemas/AmfEventMode' }
        sourceNfType: { $ref: 'TS29510_Nnrf_NFManagement.yaml#/components/schemas/NFType' }
    AmfEvent:
      description: One kind of event.
      type: object
      required: [type]
      properties:
        type: { $ref: '#/components/schemas/AmfEventType' }
        immediateFlag: { type: boolean, default: false }
        reachabilityFilter: { $ref: '#/components/schemas/ReachabilityFilter' }
    AmfEventMode:
      description: How often events are reported, and until when.
      type: object
      required: [trigger]
      properties:
        trigger: { $ref: '#/components/schemas/AmfEventTrigger' }
        expiry: { $ref: 'TS29571_CommonData.yaml#/components/schemas/DateTime' }
    AmfEventNotification:
      description: Reports under one subscription.
      type: object
      properties:
        notifyCorrelationId: { type: string }
        subsChangeNotifyCorrelationId: { type: string }
        reportList:
          type: array
          minItems: 1
          items: { $ref: '#/components/schemas/AmfEventReport' }
        amfId: { $ref: 'TS29571_CommonData.yaml#/components/schemas/NfInstanceId' }
    AmfEventReport:
      description: One event.
      type: object
      required: [type, state, timeStamp]
      properties:
        type: { $ref: '#/components/schemas/AmfEventType' }
        state: { $ref: '#/components/schemas/AmfEventState' }
        timeStamp: { $ref: 'TS29571_CommonData.yaml#/components/schemas/DateTime' }
        subscriptionId: { $ref: 'TS29571_CommonData.yaml#/components/schemas/Uri' }
        gpsi: { $ref: 'TS29571_CommonData.yaml#/components/schemas/Gpsi' }
        reachability: { $ref: '#/components/schemas/UeReachability' }
    AmfEventState:
      description: Whether more events of this kind will be reported.
      type: object
      required: [active]
      properties:
        active: { type: boolean }
    AmfEventType:
      description: A kind of event.
      anyOf:
        - type: string
          enum: [REACHABILITY_REPORT, SUBSCRIPTION_ID_CHANGE, SUBSCRIPTION_ID_ADDITION,
                 SUBSCRIPTION_TERMINATION]
        - type: string
    AmfEventTrigger:
      description: When events are reported.
      anyOf:
        - type: string
          enum: [ONE_TIME, CONTINUOUS, PERIODIC]
        - type: string
    ReachabilityFilter:
      description: Which changes of reachability count.
      anyOf:
        - type: string
          enum: [UE_REACHABILITY_STATUS_CHANGE, UE_REACHABLE_DL_TRAFFIC]
        - type: string
    UeReachability:
      description: Whether the network can reach a UE.
      anyOf:
        - type: string
          enum: [UNREACHABLE, REACHABLE, REGULATORY_ONLY]
        - type: string
