// Package gate tests the login in front of a site: over HTTP, behind real proxies, and in Chromium.
package gate

import (
	"testing"

	"irondoor/e2e/rig"
)

func TestMain(m *testing.M) { rig.Main(m) }
