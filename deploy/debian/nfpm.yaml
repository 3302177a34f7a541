# Read by scripts/package-deb.
name: irondoor
arch: ${DEB_ARCH}
version: ${DEB_VERSION}
version_schema: none
section: net
priority: optional
maintainer: ${DEB_MAINTAINER}
description: |
  Sign-in server for Minecraft players
  Proves who a player is to mods, websites and apps that speak OpenID Connect.
depends: [ca-certificates, passwd]
contents:
  - { src: "${DEB_BINARY}", dst: /usr/bin/irondoor, expand: true, file_info: { mode: 0755 } }
  - { src: deploy/debian/irondoor-admin, dst: /usr/bin/irondoor-admin, file_info: { mode: 0755 } }
  - { src: deploy/debian/irondoor.service, dst: /usr/lib/systemd/system/irondoor.service, file_info: { mode: 0644 } }
  - { src: deploy/debian/irondoor.env, dst: /etc/irondoor/irondoor.env, type: config, file_info: { mode: 0640 } }
  - { src: README.md, dst: /usr/share/doc/irondoor/README.md, file_info: { mode: 0644 } }
  - { src: CONTRIBUTING.md, dst: /usr/share/doc/irondoor/CONTRIBUTING.md, file_info: { mode: 0644 } }
  - { src: SECURITY.md, dst: /usr/share/doc/irondoor/SECURITY.md, file_info: { mode: 0644 } }
  # Not the whole folder, where an operator keeps their .env.
  - { src: deploy/docker/Dockerfile, dst: /usr/share/doc/irondoor/deploy/docker/Dockerfile, file_info: { mode: 0644 } }
  - { src: deploy/docker/compose.yaml, dst: /usr/share/doc/irondoor/deploy/docker/compose.yaml, file_info: { mode: 0644 } }
  - { src: deploy/community/compose.yaml, dst: /usr/share/doc/irondoor/deploy/community/compose.yaml, file_info: { mode: 0644 } }
  - { src: docs, dst: /usr/share/doc/irondoor/docs, type: tree }
  - { src: deploy/caddy, dst: /usr/share/doc/irondoor/deploy/caddy, type: tree }
  - { src: deploy/nginx, dst: /usr/share/doc/irondoor/deploy/nginx, type: tree }
  - { src: deploy/members-only, dst: /usr/share/doc/irondoor/deploy/members-only, type: tree }
  - { src: deploy/prometheus, dst: /usr/share/doc/irondoor/deploy/prometheus, type: tree }
scripts:
  postinstall: deploy/debian/postinst
  preremove: deploy/debian/prerm
  postremove: deploy/debian/postrm
