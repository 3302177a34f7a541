// Package operations tests the commands, upgrades, keys and metrics.
package operations

import (
	"testing"

	"irondoor/e2e/rig"
)

func TestMain(m *testing.M) { rig.Main(m) }
