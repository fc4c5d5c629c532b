# Replaces the AUSF of free5GC. Give this file after the one of the free5gc-compose project:
#
#   AUTH5G_SOURCE=/path/to/auth5g docker compose -f docker-compose.yaml \
#       -f /path/to/auth5g/deploy/compose.yaml up
#
# The service keeps its name, its network and its alias there, so nothing else changes.

services:
  free5gc-ausf:
    image: auth5g
    build: !override
      context: ${AUTH5G_SOURCE:?the folder of the auth5g repository}
      dockerfile: deploy/Containerfile
    command: !override [serve]
    environment: !override
      AUTH5G_NF: ausf
      AUTH5G_LISTEN: 0.0.0.0:8000
      AUTH5G_ADMIN: 0.0.0.0:9777
      AUTH5G_CORE: free5gc
      AUTH5G_NRF: http://nrf.free5gc.org:8000
      AUTH5G_NETWORK__PLMN: 208-93
    volumes: !override
      - auth5g-state:/var/lib/auth5g
    read_only: true
    cap_drop: [ALL]
    restart: on-failure
    # It deregisters on SIGTERM, and free5GC's NRF would otherwise keep its profile for good.
    stop_grace_period: 20s

volumes:
  auth5g-state:
