package config

import (
	"cmp"
	"strings"

	"irondoor/internal/identity"
)

// A token that holds every scope must still fit in a 4 KiB cookie.
const maxCatalogueBytes = 1500

func standardScopes() identity.Scopes {
	return identity.Scopes{identity.ScopeProfileRead, "totem:read", "totem:write"}
}

func standardText(scope string) string {
	switch scope {
	case identity.ScopeProfileRead:
		return "See your Minecraft profile"
	case "totem:read":
		return "See your totems"
	case "totem:write":
		return "Change your totems"
	}
	return ""
}

func (p *parser) catalogue(scopes, defaults string) identity.Catalogue {
	const name = "IRONDOOR_SCOPES"
	c := identity.Catalogue{Names: identity.Scopes{}, Texts: map[string]string{}}
	for _, item := range list(cmp.Or(scopes, strings.Join(standardScopes(), ","))) {
		scope, text, _ := strings.Cut(item, "=")
		scope = strings.TrimSpace(scope)
		switch {
		case scope == "" || strings.ContainsFunc(scope, outsideScopeToken):
			p.fail(name, "%q is not a scope name: use printable ASCII without spaces or quotes, and no comma in a text", scope)
		case scope == identity.ScopeAccountManage || identity.OpenIDScopes().Has(scope) && scope != identity.ScopeGroups:
			p.fail(name, "%q is built in, and cannot be offered", scope)
		case c.Names.Has(scope):
			p.fail(name, "%q is listed twice", scope)
		default:
			c.Names = c.Names.With(scope)
			c.Texts[scope] = cmp.Or(strings.TrimSpace(text), standardText(scope))
		}
	}
	if len(c.Names.String()) > maxCatalogueBytes {
		p.fail(name, "the names take more than %d bytes, which is more than a token can hold", maxCatalogueBytes)
	}

	// Unset, the defaults never grow with the catalogue: a new scope may be a powerful one.
	c.Defaults = standardScopes().Within(c.Names)
	if defaults != "" {
		c.Defaults = identity.Scopes{}.With(list(defaults)...)
		for _, scope := range c.Defaults.Without(c.Names...) {
			p.fail("IRONDOOR_DEFAULT_SCOPES", "%q is not in %s", scope, name)
		}
	}
	return c
}

// outsideScopeToken follows RFC 6749 §3.3.
func outsideScopeToken(r rune) bool { return r <= ' ' || r > '~' || r == '"' || r == '\\' }
