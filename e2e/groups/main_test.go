// Package groups tests groups of players, and following a game server.
package groups

import (
	"testing"

	"irondoor/e2e/rig"
)

func TestMain(m *testing.M) { rig.Main(m) }
