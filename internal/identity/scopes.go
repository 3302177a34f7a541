package identity

import (
	"cmp"
	"slices"
	"strings"
)

// The scopes that Irondoor itself asks for.
const (
	ScopeProfileRead   = "profile:read"
	ScopeAccountManage = "account:manage"
)

// The scopes of OpenID Connect, which need no place in the catalogue.
const (
	ScopeOpenID  = "openid"
	ScopeProfile = "profile"
	ScopeEmail   = "email"
	ScopeOffline = "offline_access"
	ScopeGroups  = "groups"
)

// OpenIDScopes lists the scopes of OpenID Connect.
func OpenIDScopes() Scopes {
	return Scopes{ScopeOpenID, ScopeProfile, ScopeEmail, ScopeOffline, ScopeGroups}
}

// Scopes is an ordered set of scope names. No method changes its receiver or
// returns nil, so a result is always [] in JSON.
type Scopes []string

// ParseScopes reads a space-separated list.
func ParseScopes(text string) Scopes { return Scopes{}.With(strings.Fields(text)...) }

func (s Scopes) String() string { return strings.Join(s, " ") }

// Has reports whether name is in the set.
func (s Scopes) Has(name string) bool { return slices.Contains(s, name) }

// With returns the set with names added at its end.
func (s Scopes) With(names ...string) Scopes {
	all := append(make(Scopes, 0, len(s)+len(names)), s...)
	for _, name := range names {
		if !all.Has(name) {
			all = append(all, name)
		}
	}
	return all
}

// Without returns the set less names.
func (s Scopes) Without(names ...string) Scopes {
	return slices.DeleteFunc(s.With(), Scopes(names).Has)
}

// Within returns the part of the set that is also in other.
func (s Scopes) Within(other Scopes) Scopes {
	return slices.DeleteFunc(s.With(), func(name string) bool { return !other.Has(name) })
}

// Covers reports whether the set holds all of other.
func (s Scopes) Covers(other Scopes) bool { return len(other.Without(s...)) == 0 }

// Catalogue is the scopes that the operator offers.
type Catalogue struct {
	Names    Scopes
	Defaults Scopes            // what join grants unasked
	Texts    map[string]string // what the consent page says of each
}

// BuiltIn returns the scopes that need no permission. An operator's own scope
// called groups stays theirs.
func (c Catalogue) BuiltIn() Scopes { return OpenIDScopes().Without(c.Names...) }

// Pick returns the named scopes, or an error for the first that is not offered.
func (c Catalogue) Pick(names []string) (Scopes, error) {
	for _, name := range names {
		if !c.Names.Has(name) {
			return nil, Errorf(Invalid, "invalid_scope", "The scope %q is not offered here. Choose from: %s.",
				Clip(name, 64), strings.Join(c.Names, ", "))
		}
	}
	return Scopes{}.With(names...), nil
}

// StillOffered returns scopes without those that have left the catalogue.
func (c Catalogue) StillOffered(scopes Scopes) Scopes {
	return slices.DeleteFunc(scopes.With(), func(name string) bool {
		return !c.Names.Has(name) && name != ScopeAccountManage && !OpenIDScopes().Has(name)
	})
}

// Describe says in plain words what a scope lets a service do.
func (c Catalogue) Describe(scope string) string {
	switch scope {
	case ScopeOpenID:
		return "Know which Minecraft account you are"
	case ScopeProfile:
		return "See your face"
	case ScopeEmail:
		return "Get a made-up email address for you, never your real one"
	case ScopeGroups:
		if !c.Names.Has(scope) {
			return "See which groups you are in here"
		}
	case ScopeOffline:
		return "Keep you signed in while you are away"
	}
	return cmp.Or(c.Texts[scope], "Use the permission “"+scope+"”")
}
