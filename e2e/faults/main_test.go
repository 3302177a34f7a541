// Package faults tests replicas, crashes and a failing database.
package faults

import (
	"testing"

	"irondoor/e2e/rig"
)

func TestMain(m *testing.M) { rig.Main(m) }
