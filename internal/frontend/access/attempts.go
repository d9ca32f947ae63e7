package access

import (
	"fmt"
	"hash/maphash"
	"net/netip"
	"sync"
	"time"
)

const (
	// Within attemptWindow, one address may fail so often for one name, and for all together.
	// The first limit is the lower, so that a program with an old password locks out nobody else.
	maxFailuresOfName    = 10
	maxFailuresOfAddress = 100
	attemptWindow        = time.Minute
	// counterSlots bounds the memory, however many addresses fail. Two may share a counter.
	counterSlots = 1 << 16
	// siteBits of an IPv6 address count, since one host can use all the others.
	siteBits = 64
)

var counterSeed = maphash.MakeSeed()

// attempts counts failed logins.
type attempts struct {
	mu       sync.Mutex
	since    time.Time // of the window's first failure
	failures map[uint64]int
}

// origin is where a login comes from, and for whom.
type origin struct{ address, name string }

// siteOf drops the port of an address.
func siteOf(address string) string {
	parsed, err := netip.ParseAddrPort(address)
	if err != nil {
		return address
	}
	ip := parsed.Addr().Unmap().WithZone("")
	if ip.Is6() {
		return netip.PrefixFrom(ip, siteBits).Masked().String()
	}
	return ip.String()
}

// admit fails if o has failed too often, and otherwise counts a failure if there is one. Both
// happen under one lock, so that attempts that run at once get no more answers than others.
func (a *attempts) admit(o origin, failed bool) error {
	ofName := maphash.Comparable(counterSeed, o) % counterSlots
	ofAddress := counterSlots + maphash.String(counterSeed, o.address)%counterSlots
	a.mu.Lock()
	defer a.mu.Unlock()
	left := attemptWindow - time.Since(a.since)
	if left <= 0 {
		a.failures = nil
	}
	if a.failures[ofName] >= maxFailuresOfName || a.failures[ofAddress] >= maxFailuresOfAddress {
		return fmt.Errorf("%w from this address; try again in %v", ErrTooManyAttempts, left.Truncate(time.Second)+time.Second)
	}
	if !failed {
		return nil
	}
	if a.failures == nil {
		a.since = time.Now()
		a.failures = map[uint64]int{}
	}
	a.failures[ofName]++
	a.failures[ofAddress]++
	return nil
}
