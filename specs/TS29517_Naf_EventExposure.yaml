openapi: 3.0.0
info:
  title: Naf_EventExposure
  version: 1.4.1
  description: TS 29.517 5.6, as far as the other files use it.
paths: {}
components:
  schemas:
    AddrFqdn:
      description: A host, by its address or its name.
      type: object
      properties:
        ipAddr: { $ref: 'TS29571_CommonData.yaml#/components/schemas/IpAddr' }
        fqdn: { type: string }
