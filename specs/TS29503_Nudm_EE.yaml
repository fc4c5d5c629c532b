openapi: 3.0.0
info:
  title: Nudm_EE
  version: 1.4.0
  description: How an AAnF learns that a UE is roaming (TS 29.503 6.4).
servers:
  - url: '{apiRoot}/nudm-ee/v1'
    variables:
      apiRoot: { default: 'https://example.com' }
security:
  - {}
  - oAuth2ClientCredentials: [nudm-ee]
paths:
  /{ueIdentity}/ee-subscriptions:
    post:
      summary: Subscribes to events of a UE.
      parameters:
        - { name: ueIdentity, in: path, required: true, schema: { type: string } }
      requestBody:
        required: true
        content:
          application/json:
            schema: { $ref: '#/components/schemas/EeSubscription' }
      responses:
        '201':
          description: Subscribed, perhaps with the first reports.
          headers:
            Location: { required: true, schema: { type: string } }
          content:
            application/json:
              schema: { $ref: '#/components/schemas/CreatedEeSubscription' }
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
        eventOccurrenceNotification:
          '{$request.body#/callbackReference}':
            post:
              summary: Reports events.
              requestBody:
                required: true
                content:
                  application/json:
                    schema:
                      type: array
                      minItems: 1
                      items: { $ref: '#/components/schemas/MonitoringReport' }
              responses:
                '204': { description: Taken. }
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
  /{ueIdentity}/ee-subscriptions/{subscriptionId}:
    delete:
      summary: Ends a subscription.
      parameters:
        - { name: ueIdentity, in: path, required: true, schema: { type: string } }
        - { name: subscriptionId, in: path, required: true, schema: { type: string } }
      responses:
        '204': { description: Ended. }
        '400': { $ref: 'TS29571_CommonData.yaml#/components/responses/400' }
        '401': { $ref: 'TS29571_CommonData.yaml#/components/responses/401' }
        '403': { $ref: 'TS29571_CommonData.yaml#/components/responses/403' }
        '404': { $ref: 'TS29571_CommonData.yaml#/components/responses/404' }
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
          scopes: { nudm-ee: Every operation of this API. }
  schemas:
    EeSubscription:
      description: Which events are wanted, and where.
      type: object
      required: [callbackReference, monitoringConfigurations]
      properties:
        callbackReference: { $ref: 'TS29571_CommonData.yaml#/components/schemas/Uri' }
        monitoringConfigurations:
          type: object
          minProperties: 1
          additionalProperties: { $ref: '#/components/schemas/MonitoringConfiguration' }
    CreatedEeSubscription:
      description: A subscription as the UDM has taken it.
      type: object
      required: [eeSubscription]
      properties:
        eeSubscription: { $ref: '#/components/schemas/EeSubscription' }
        eventReports:
          type: array
          minItems: 1
          items: { $ref: '#/components/schemas/MonitoringReport' }
    MonitoringConfiguration:
      description: One kind of event, and whether its present state is to be reported at once.
      type: object
      required: [eventType]
      properties:
        eventType: { $ref: '#/components/schemas/EventType' }
        immediateFlag: { type: boolean }
    MonitoringReport:
      description: One event.
      type: object
      required: [referenceId, eventType, timeStamp]
      properties:
        referenceId: { $ref: '#/components/schemas/ReferenceId' }
        eventType: { $ref: '#/components/schemas/EventType' }
        report: { $ref: '#/components/schemas/Report' }
        timeStamp: { $ref: 'TS29571_CommonData.yaml#/components/schemas/DateTime' }
    Report:
      description: The details of an event, in a form for each kind.
      type: object
    RoamingStatusReport:
      description: Which network serves a UE, and whether that is away from home.
      type: object
      required: [roaming, newServingPlmn]
      properties:
        roaming: { type: boolean }
        newServingPlmn: { $ref: 'TS29571_CommonData.yaml#/components/schemas/PlmnId' }
        accessType: { $ref: 'TS29571_CommonData.yaml#/components/schemas/AccessType' }
        purged: { type: boolean, enum: [true] }
    ReferenceId: { $ref: 'TS29571_CommonData.yaml#/components/schemas/Uint64' }
    EventType:
      description: A kind of event.
      anyOf:
        - type: string
          enum: [ROAMING_STATUS]
        - type: string
