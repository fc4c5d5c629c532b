openapi: 3.0.0
info:
  title: AMPolicyAuthorization
  version: 1.2.0
  description: TS 29.522 5.17, as far as the other files use it.
paths: {}
components:
  schemas:
    GeographicalArea:
      description: An area, by an address or a shape.
      type: object
      properties:
        civicAddress: { $ref: 'TS29572_Nlmf_Location.yaml#/components/schemas/CivicAddress' }
        shapes: { $ref: 'TS29572_Nlmf_Location.yaml#/components/schemas/GeographicArea' }
