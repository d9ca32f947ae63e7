//go:build linux

package simulation

import (
	"slices"
	"time"
)

// faults says how often each kind strikes. The zero value is calm.
type faults struct {
	messageRate float64 // of each message
	stallRate   float64 // of each write to a connection
	diskRate    float64 // of each call to a disk
	// strikeRate is that of a greater fault, at each message that a process sends and each call
	// that it makes to a disk. Faults thus fall where the work is.
	strikeRate float64
	strikes    []func(*process)
	// isBehind says that the catalog has gone back in time, and has not been recovered.
	isBehind bool
}

// storm turns on a mix of faults. Each mix leaves some kinds out, since a bug may show only while another fault does not hide it.
func (w *world) storm() {
	f := &w.faults
	f.messageRate = oneOf(0.005, 0.02, 0.05)
	f.stallRate = oneOf(0, 0.02, 0.05)
	f.diskRate = oneOf(0, 0, 0.01)
	f.strikeRate = oneOf(0.002, 0.005, 0.02)
	f.strikes = []func(*process){w.jumpClock}
	for _, strike := range []func(*process){w.kill, w.cutPower, w.pause, w.resetLink, w.partition, w.elect, w.jumpClock, w.loseNode} {
		if chance(0.7) {
			f.strikes = append(f.strikes, strike)
		}
	}
	w.note("STORM of %v, %v, %v and %v", f.messageRate, f.stallRate, f.diskRate, f.strikeRate)
}

// calm ends the faults, and waits until every process is back.
func (w *world) calm() {
	w.note("CALM")
	w.faults = faults{isBehind: w.faults.isBehind}
	w.await("all processes are up", func() bool {
		isAway := func(h *host) bool { return !h.isGone && !h.process.isReachable() }
		return w.network.partition == nil && w.network.jetStream.former == nil && !slices.ContainsFunc(slices.Concat(w.nodes, w.frontends), isAway)
	})
}

// isSpared reports whether a process is the inspector's or the operator's.
func (*world) isSpared(p *process) bool { return p.host.name == operatorName }

func (w *world) count(fault, victim string) {
	w.report.Faults[fault]++
	w.note("FAULT %s: %s", fault, victim)
}

// strike may let a fault strike a process that has just done something.
func (w *world) strike(p *process, exposure float64) {
	if !w.isSpared(p) && !p.isDead() && chance(exposure*w.faults.strikeRate) {
		oneOf(w.faults.strikes...)(p)
	}
}

// outage returns how long a fault lasts: mostly a moment, and now and then past every timeout but a lease's.
func outage() time.Duration {
	if chance(0.05) {
		return between(3*time.Second, 40*time.Second)
	}
	return between(5*time.Millisecond, 3*time.Second)
}

func (p *process) role() string {
	switch {
	case p.host.disks == nil:
		return "frontend"
	case p.node != nil && p.node.Repairs().Leads:
		return "controller"
	}
	return "node"
}

func (w *world) kill(p *process) {
	w.count("killed "+p.role(), p.name)
	p.host.downtime = outage()
	p.kill(0)
}

// cutPower kills a node, whose disks lose what was not synced. NATS takes a while to notice.
func (w *world) cutPower(p *process) {
	if p.host.disks == nil {
		return
	}
	w.count("loss of power", p.name)
	p.host.disks.hasLostPower = true
	p.host.downtime = outage()
	p.kill(p.host.downtime / 2)
}

// pause stalls a process's network and disks.
func (w *world) pause(p *process) {
	w.count("paused process", p.name)
	p.pausedUntil = w.now() + outage()
}

func (w *world) resetLink(p *process) {
	if len(p.links) > 0 {
		w.count("broken connection", p.name)
		p.links[len(p.links)-1].reset()
	}
}

// jumpClock sets a process's wall clock off by up to an hour, for a while.
func (w *world) jumpClock(p *process) {
	jump := between(time.Second, time.Hour) * oneOf[time.Duration](-1, 1, 1)
	w.count("jump of a clock", p.name+" by "+jump.String())
	p.clockOffset += jump
	time.AfterFunc(between(100*time.Millisecond, 20*time.Second), func() { p.clockOffset -= jump })
}

func (w *world) partition(p *process) {
	n := w.network
	if n.partition != nil {
		return
	}
	cut := &partition{hosts: []*host{p.host}, stream: n.jetStream.stream.clone(), isNoticed: chance(0.5)}
	names := p.host.name
	for _, h := range slices.Concat(w.nodes, w.frontends) {
		if h != p.host && chance(0.3) {
			cut.hosts = append(cut.hosts, h)
			names += " " + h.name
		}
	}
	w.count("partition", names)
	n.partition = cut
	time.AfterFunc(outage(), func() {
		if n.partition == cut {
			n.partition = nil
		}
	})
}

// elect gives the stream a new leader, which has forgotten the IDs of messages. In a cluster the old one answers some reads for a while.
func (w *world) elect(*process) {
	js := w.network.jetStream
	if js.former != nil {
		return
	}
	w.count("new leader of JetStream", js.cluster)
	clear(js.taken)
	if js.cluster != "" {
		js.former = js.stream.clone()
		time.AfterFunc(outage(), func() { js.former = nil })
	}
}

// loseNode takes a node and its disks for good, unless that would take a second copy of an extent
// or the only record of a commit. A node with empty disks comes, under its name or a new one.
func (w *world) loseNode(p *process) {
	h := p.host
	if p.node == nil || w.faults.isBehind || w.hasOnlyRecord(h) {
		return
	}
	ids := w.extentsOn(h.disks)
	if slices.ContainsFunc(ids, func(id string) bool { return len(w.lost[id]) > 0 }) {
		return
	}
	w.count("node lost for good", p.name)
	for _, id := range ids {
		w.lost[id] = append(w.lost[id], h.name)
	}
	h.disks = newDisks(len(h.disks.names))
	h.downtime = outage()
	p.kill(h.downtime / 2)
	// With two nodes down, the controller may rightly wait for an operator.
	if chance(0.3) && !slices.ContainsFunc(w.nodes, func(other *host) bool { return other.isGone }) {
		h.isGone = true
		w.addNode()
	}
}

// hasOnlyRecord reports whether a node may have saved a commit that no other node has.
func (w *world) hasOnlyRecord(h *host) bool {
	return slices.ContainsFunc(w.tables, func(t *history) bool {
		version := h.savedVersion(t.folder)
		return !slices.ContainsFunc(w.nodes, func(other *host) bool { return other != h && other.savedVersion(t.folder) >= version })
	})
}
