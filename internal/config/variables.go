package config

import (
	"fmt"
	"regexp"
	"slices"
	"strings"

	"github.com/agnivade/levenshtein"
)

// notSettings matches the variables of Irondoor's tests, and those that
// Kubernetes and Docker make for a service with a name like irondoor.
var notSettings = regexp.MustCompile(`^(IRONDOOR_TEST_|\w+_(SERVICE_(HOST=|PORT[_=])|PORT_\d+_|PORT=(tcp|udp)://))`)

// Misspelt warns of each NAME=value in environ that looks like a setting and is
// none of the known names. It repeats no value.
func Misspelt(environ, known []string) (warnings []string) {
	const slip = 2 // edits, within which even a misspelt prefix is taken for ours
	for _, entry := range environ {
		name, _, _ := strings.Cut(entry, "=")
		if slices.Contains(known, name) || notSettings.MatchString(entry) {
			continue
		}
		upper := strings.ToUpper(name)
		ours := strings.HasPrefix(upper, "IRONDOOR_") || strings.HasPrefix(upper, "MICROSOFT_")
		distance := func(to string) int {
			// IRONDOOR_MICROSOFT_SCOPES is a near miss of MICROSOFT_SCOPES.
			return min(levenshtein.ComputeDistance(upper, to), levenshtein.ComputeDistance(upper, "IRONDOOR_"+to))
		}
		nearest := slices.MinFunc(known, func(a, b string) int { return distance(a) - distance(b) })
		if !ours && distance(nearest) > slip {
			continue
		}
		warnings = append(warnings, fmt.Sprintf("the variable %q is not a setting, so it is ignored; the nearest name is %s", name, nearest))
	}
	slices.Sort(warnings)
	return warnings
}
