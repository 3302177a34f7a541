package game

import (
	"net/netip"
	"sync"
)

const (
	maxConnections = 2048
	maxPerNetwork  = 32
	// One customer can hold a whole IPv6 /48, with 65,536 networks in it.
	maxPerSite = 128
)

// connectionCounts counts open connections.
type connectionCounts struct {
	mu   sync.Mutex
	open map[netip.Prefix]int
}

// limitsOn returns each group that ip is counted in, with its limit. The zero
// prefix is everyone.
func limitsOn(ip netip.Addr) map[netip.Prefix]int {
	if ip.Is4() {
		return map[netip.Prefix]int{{}: maxConnections, netip.PrefixFrom(ip, 32): maxPerNetwork}
	}
	return map[netip.Prefix]int{{}: maxConnections, netip.PrefixFrom(ip, 64).Masked(): maxPerNetwork, netip.PrefixFrom(ip, 48).Masked(): maxPerSite}
}

// enter counts a connection, unless it is one too many.
func (c *connectionCounts) enter(ip netip.Addr) bool {
	c.mu.Lock()
	defer c.mu.Unlock()
	limits := limitsOn(ip)
	for group, limit := range limits {
		if c.open[group] == limit {
			return false
		}
	}
	if c.open == nil {
		c.open = map[netip.Prefix]int{}
	}
	for group := range limits {
		c.open[group]++
	}
	return true
}

func (c *connectionCounts) leave(ip netip.Addr) {
	c.mu.Lock()
	defer c.mu.Unlock()
	for group := range limitsOn(ip) {
		if c.open[group]--; c.open[group] == 0 {
			delete(c.open, group)
		}
	}
}
