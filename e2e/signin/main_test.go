// Package signin tests signing in from a browser, with Microsoft or a game code.
package signin

import (
	"testing"

	"irondoor/e2e/rig"
)

func TestMain(m *testing.M) { rig.Main(m) }
