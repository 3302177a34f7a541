package rig

import (
	"time"
)

type LiveSession struct {
	ID        string `json:"id"`
	Method    string `json:"method"`
	IP        string `json:"ip"`
	UserAgent string `json:"userAgent"`
	Current   bool   `json:"current"`
	Ended     bool   `json:"ended"`
}

type Paged[T any] struct {
	Items      []T    `json:"items"`
	NextCursor string `json:"nextCursor"`
}

type Export struct {
	Player struct {
		UserID    string    `json:"userId"`
		Name      string    `json:"name"`
		CreatedAt time.Time `json:"createdAt"`
	} `json:"player"`
	Sessions []LiveSession `json:"sessions"`
}

func (c Client) Sessions(token, query string) Paged[LiveSession] {
	c.T.Helper()
	return Decode[Paged[LiveSession]](c.Bearer(token).Get(SessionsPath + query).Ok())
}

func (c Client) Export(token string) Export {
	c.T.Helper()
	return Decode[Export](c.Bearer(token).Get(ExportPath).Ok().HasHeader("Cache-Control", "no-store"))
}

func PlayerPage(id string) string { return "/dash/admin/players/" + id }
