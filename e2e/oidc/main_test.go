// Package oidc tests OAuth and OpenID Connect.
package oidc

import (
	"testing"

	"irondoor/e2e/rig"
)

func TestMain(m *testing.M) { rig.Main(m) }
