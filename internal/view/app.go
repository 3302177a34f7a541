package view

import "irondoor/internal/identity"

// AppField is something that an app's form for OpenID Connect asks for.
type AppField struct{ Label, Value string }

// OfflineAdvice says when an app must ask for more than [AppFields] lists.
const OfflineAdvice = "Add the scope offline_access if the app uses refresh tokens. Without it the app gets none, and its access token ends after an hour."

// AppFields returns those fields for a service, or nil if it does not use OpenID Connect.
func AppFields(s identity.Service, origin string, catalogue identity.Catalogue) []AppField {
	code := s.Uses(identity.FlowCode) && len(s.RedirectURLs) > 0
	if !code && !s.Uses(identity.FlowDevice) {
		return nil
	}
	scopes := "openid profile email"
	if s.Level != identity.LevelUnverified && catalogue.BuiltIn().Has(identity.ScopeGroups) {
		scopes += " groups"
	}
	fields := []AppField{{"Issuer", origin}, {"Client ID", s.Slug}, {"Scopes", scopes}, {"Discovery URL", origin + "/.well-known/openid-configuration"}}
	if code {
		fields = append(fields, AppField{"Authorization URL", origin + "/oauth/authorize"}, AppField{"Logout URL", origin + "/oauth/logout"})
	}
	if s.Uses(identity.FlowDevice) {
		fields = append(fields, AppField{"Device URL", origin + "/oauth/device"})
	}
	return append(fields, AppField{"Token URL", origin + "/oauth/token"}, AppField{"User info URL", origin + "/oauth/userinfo"},
		AppField{"Keys URL", origin + "/.well-known/jwks.json"}, AppField{"Claim for the account", "sub"}, AppField{"Claim for the name", "preferred_username"})
}
