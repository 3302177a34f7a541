package api

import (
	"irondoor/internal/door/httpkit"
	"irondoor/internal/door/openapi"
	"irondoor/internal/identity"
	"irondoor/internal/session"
	"irondoor/internal/signin"
	"irondoor/internal/token"
)

type joinRequest struct {
	UserID string   `json:"userId,omitempty" jsonschema:"The player's UUID. If given, the login must prove this account."`
	Name   string   `json:"name,omitempty" jsonschema:"The player's name, used by verify if it is given none."`
	Scopes []string `json:"scopes,omitempty" jsonschema:"Omitted means the server's defaults, and an empty list means none."`
}

type joinResponse struct {
	ServerID  string `json:"serverId" jsonschema:"What to pass to Mojang's join."`
	JoinToken string `json:"joinToken" jsonschema:"Works once."`
	ExpiresIn int64  `json:"expiresIn" jsonschema:"Seconds."`
}

type verifyRequest struct {
	ServerID  string `json:"serverId"`
	JoinToken string `json:"joinToken"`
	Name      string `json:"name,omitempty" jsonschema:"Required unless join was given one."`
	UserID    string `json:"userId,omitempty" jsonschema:"If given, it must be the account that joined."`
}

type loginResponse struct {
	AccessToken string   `json:"accessToken"`
	ExpiresIn   int64    `json:"expiresIn" jsonschema:"Seconds."`
	Scopes      []string `json:"scopes"`
}

func (a *API) addLogin() {
	add(a, route[joinRequest, joinResponse]{
		operation: operation{
			Route: "POST /v1/auth/session/minecraft/join", ID: "join", Tag: openapi.TagLogin, Limited: true,
			Summary: "Start a login from a mod",
			About: "Returns the serverId for Mojang's join. A careful client derives it too: the first 40 hex digits of " +
				`SHA-256("irondoor-join-v1\n" + origin + "\n" + joinToken).`,
			Errors: failures{400: {"invalid_scope"}},
		},
		Request:  joinRequest{exampleUUID, exampleName, exampleScopes()},
		Response: joinResponse{exampleServerID, exampleJoin, 60},
		Handle:   a.join,
	})
	add(a, route[verifyRequest, loginResponse]{
		operation: operation{
			Route: "POST /v1/auth/session/minecraft/verify", ID: "verify", Tag: openapi.TagLogin, Limited: true,
			Summary: "Finish a login from a mod",
			About:   "Asks Mojang who joined, and returns a player token. Only success spends the join token.",
			Errors: failures{
				401: {"not_joined", "invalid_join_token", "join_expired", "join_used", "profile_mismatch"},
				403: {"player_banned"}, 429: {"too_many_attempts", "too_many_sessions"}, 503: {"upstream_unavailable", "unavailable"},
			},
		},
		Request:  verifyRequest{exampleServerID, exampleJoin, exampleName, exampleUUID},
		Response: loginResponse{exampleToken, 2592000, exampleScopes()},
		Handle:   a.verify,
	})
	a.addCertificate()
	add(a, route[none, none]{
		operation: operation{
			Route: "POST /v1/auth/logout", ID: "logout", Tag: openapi.TagAccount, Needs: need{Token: true, Cookies: true, DashCookie: true},
			SignsOut: true,
			Summary:  "End this session",
			About:    "Every token of the session stops working.",
			Errors:   failures{403: {"cross_site_request"}},
		},
		Handle: a.logout,
	})
}

func (a *API) join(_ call, in joinRequest) (joinResponse, error) {
	claimed, err := claimedProfile(in.UserID, in.Name)
	if err != nil {
		return joinResponse{}, err
	}
	challenge, err := a.Mods.Join(claimed, in.Scopes)
	return joinResponse{challenge.ServerID, challenge.JoinToken, int64(signin.JoinLife.Seconds())}, err
}

func (a *API) verify(c call, in verifyRequest) (loginResponse, error) {
	if err := required("serverId", in.ServerID, "joinToken", in.JoinToken); err != nil {
		return loginResponse{}, err
	}
	if err := refuseLong(in.JoinToken); err != nil {
		return loginResponse{}, err
	}
	claimed, err := claimedProfile(in.UserID, in.Name)
	if err != nil {
		return loginResponse{}, err
	}
	challenge := signin.Challenge{ServerID: in.ServerID, JoinToken: in.JoinToken}
	return loggedIn(a.Mods.Verify(c.ctx, challenge, claimed, a.Router.Client(c.Request)))
}

func refuseLong(joinToken string) error {
	if len(joinToken) > token.MaxLength {
		return identity.BadRequest("The field joinToken is longer than 4 KiB.")
	}
	return nil
}

func loggedIn(issued session.Issued, err error) (loginResponse, error) {
	return loginResponse{issued.Token, issued.ExpiresIn, issued.Scopes}, err
}

func claimedProfile(userID, name string) (identity.Profile, error) {
	if name != "" && !identity.ValidName(name) {
		return identity.Profile{}, identity.BadRequest(
			"The field name must be a player's name: at most %d characters, and no control characters.", identity.MaxNameLength)
	}
	id, err := optionalUUID("userId", userID)
	return identity.Profile{ID: id, Name: name}, err
}

func (a *API) logout(c call, _ none) (none, error) {
	if _, bearer := httpkit.Bearer(c.Request); bearer {
		_, err := a.Sessions.End(c.ctx, c.caller.Player.ID, c.caller.SessionID)
		return none{}, err
	}
	if err := a.Sessions.SignOut(c.ctx, c.caller, ""); err != nil {
		return none{}, err
	}
	httpkit.NewCookies(a.Config).Clear(c.w)
	return none{}, nil
}
