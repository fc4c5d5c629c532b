apiVersion: v2
name: auth5g
description: "The authentication functions of a 5G core: AUSF, NSSAAF, UAS-NF and AAnF"
type: application
version: 0.1.0
appVersion: "0.1.0"
