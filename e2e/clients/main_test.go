// Package clients tests Irondoor with third-party clients, and with its own kits.
package clients

import (
	"testing"

	"irondoor/e2e/rig"
)

func TestMain(m *testing.M) { rig.Main(m) }
