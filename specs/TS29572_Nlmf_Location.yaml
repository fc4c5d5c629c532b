openapi: 3.0.0
info:
  title: Nlmf_Location
  version: 1.4.1
  description: The places and shapes of TS 29.572 6.1.6, as far as the other files use them.
paths: {}
components:
  schemas:
    GeographicArea:
      description: A shape of TS 23.032.
      anyOf:
        - { $ref: '#/components/schemas/Point' }
        - { $ref: '#/components/schemas/PointUncertaintyCircle' }
        - { $ref: '#/components/schemas/PointUncertaintyEllipse' }
        - { $ref: '#/components/schemas/Polygon' }
        - { $ref: '#/components/schemas/PointAltitude' }
        - { $ref: '#/components/schemas/PointAltitudeUncertainty' }
        - { $ref: '#/components/schemas/EllipsoidArc' }
    GADShape:
      description: Says which shape follows.
      type: object
      required: [shape]
      properties:
        shape: { $ref: '#/components/schemas/SupportedGADShapes' }
    Point:
      description: A place.
      allOf:
        - { $ref: '#/components/schemas/GADShape' }
        - type: object
          required: [point]
          properties:
            point: { $ref: '#/components/schemas/GeographicalCoordinates' }
    PointUncertaintyCircle:
      description: A circle.
      allOf:
        - { $ref: '#/components/schemas/GADShape' }
        - type: object
          required: [point, uncertainty]
          properties:
            point: { $ref: '#/components/schemas/GeographicalCoordinates' }
            uncertainty: { $ref: '#/components/schemas/Uncertainty' }
    PointUncertaintyEllipse:
      description: An ellipse.
      allOf:
        - { $ref: '#/components/schemas/GADShape' }
        - type: object
          required: [point, uncertaintyEllipse, confidence]
          properties:
            point: { $ref: '#/components/schemas/GeographicalCoordinates' }
            uncertaintyEllipse: { $ref: '#/components/schemas/UncertaintyEllipse' }
            confidence: { $ref: '#/components/schemas/Confidence' }
    Polygon:
      description: An area within straight lines.
      allOf:
        - { $ref: '#/components/schemas/GADShape' }
        - type: object
          required: [pointList]
          properties:
            pointList: { $ref: '#/components/schemas/PointList' }
    PointAltitude:
      description: A place and a height.
      allOf:
        - { $ref: '#/components/schemas/GADShape' }
        - type: object
          required: [point, altitude]
          properties:
            point: { $ref: '#/components/schemas/GeographicalCoordinates' }
            altitude: { $ref: '#/components/schemas/Altitude' }
    PointAltitudeUncertainty:
      description: An ellipsoid.
      allOf:
        - { $ref: '#/components/schemas/GADShape' }
        - type: object
          required: [point, altitude, uncertaintyEllipse, uncertaintyAltitude, confidence]
          properties:
            point: { $ref: '#/components/schemas/GeographicalCoordinates' }
            altitude: { $ref: '#/components/schemas/Altitude' }
            uncertaintyEllipse: { $ref: '#/components/schemas/UncertaintyEllipse' }
            uncertaintyAltitude: { $ref: '#/components/schemas/Uncertainty' }
            confidence: { $ref: '#/components/schemas/Confidence' }
            vConfidence: { $ref: '#/components/schemas/Confidence' }
    EllipsoidArc:
      description: A part of a ring.
      allOf:
        - { $ref: '#/components/schemas/GADShape' }
        - type: object
          required: [point, innerRadius, uncertaintyRadius, offsetAngle, includedAngle, confidence]
          properties:
            point: { $ref: '#/components/schemas/GeographicalCoordinates' }
            innerRadius: { $ref: '#/components/schemas/InnerRadius' }
            uncertaintyRadius: { $ref: '#/components/schemas/Uncertainty' }
            offsetAngle: { $ref: '#/components/schemas/Angle' }
            includedAngle: { $ref: '#/components/schemas/Angle' }
            confidence: { $ref: '#/components/schemas/Confidence' }
    GeographicalCoordinates:
      description: Longitude and latitude, in degrees.
      type: object
      required: [lon, lat]
      properties:
        lon: { type: number, format: double, minimum: -180, maximum: 180 }
        lat: { type: number, format: double, minimum: -90, maximum: 90 }
    UncertaintyEllipse:
      description: The size of an ellipse, and which way it lies.
      type: object
      required: [semiMajor, semiMinor, orientationMajor]
      properties:
        semiMajor: { $ref: '#/components/schemas/Uncertainty' }
        semiMinor: { $ref: '#/components/schemas/Uncertainty' }
        orientationMajor: { $ref: '#/components/schemas/Orientation' }
    PointList:
      type: array
      minItems: 3
      maxItems: 15
      items: { $ref: '#/components/schemas/GeographicalCoordinates' }
    Uncertainty: { type: number, format: float, minimum: 0 }
    Orientation: { type: integer, minimum: 0, maximum: 180 }
    Confidence: { type: integer, minimum: 0, maximum: 100 }
    Altitude: { type: number, format: double, minimum: -32767, maximum: 32767 }
    Angle: { type: integer, minimum: 0, maximum: 360 }
    InnerRadius: { type: integer, format: int32, minimum: 0, maximum: 327675 }
    SupportedGADShapes:
      description: A kind of shape.
      anyOf:
        - type: string
          enum: [POINT, POINT_UNCERTAINTY_CIRCLE, POINT_UNCERTAINTY_ELLIPSE, POLYGON,
                 POINT_ALTITUDE, POINT_ALTITUDE_UNCERTAINTY, ELLIPSOID_ARC,
                 LOCAL_2D_POINT_UNCERTAINTY_ELLIPSE, LOCAL_3D_POINT_UNCERTAINTY_ELLIPSOID,
                 DISTANCE_DIRECTION, RELATIVE_2D_LOCATION_UNCERTAINTY_ELLIPSE,
                 RELATIVE_3D_LOCATION_UNCERTAINTY_ELLIPSOID]
        - type: string
    CivicAddress:
      description: A postal address, in the parts of RFC 4776.
      type: object
      properties:
        country: { type: string }
        A1: { type: string }
        A2: { type: string }
        A3: { type: string }
        A4: { type: string }
        A5: { type: string }
        A6: { type: string }
        PRD: { type: string }
        POD: { type: string }
        STS: { type: string }
        HNO: { type: string }
        HNS: { type: string }
        LMK: { type: string }
        LOC: { type: string }
        NAM: { type: string }
        PC: { type: string }
        BLD: { type: string }
        UNIT: { type: string }
        FLR: { type: string }
        ROOM: { type: string }
        PLC: { type: string }
        PCN: { type: string }
        POBOX: { type: string }
        ADDCODE: { type: string }
        SEAT: { type: string }
        RD: { type: string }
        RDSEC: { type: string }
        RDBR: { type: string }
        RDSUBBR: { type: string }
        PRM: { type: string }
        POM: { type: string }
        usageRules: { type: string }
        method: { type: string }
        providedBy: { type: string }
