package transport

import (
	"bytes"
	"context"
	"errors"
	"fmt"
	"testing"

	"github.com/scand-db/scand/internal/testutil/fixture"
)

func TestQueuedMessagesArriveInOrder(t *testing.T) {
	sizes := []int{1, 1000, 5, MaxPack - 2000, 3000, 2 * maxFrameData, 7, MaxPack, 1, 2, 3}
	for _, isOffered := range []bool{true, false} {
		t.Run(fmt.Sprint(isOffered), func(t *testing.T) {
			s, _, _ := open(t, func(_ context.Context, s *Stream) error {
				if err := errors.Join(s.Widen(maxRoom), Send(s, new(int64))); err != nil {
					return err
				}
				for i, size := range sizes {
					if got, err := Receive[[]byte](s); err != nil || !bytes.Equal(*got, bytes.Repeat([]byte{byte(i)}, size)) {
						return errors.Join(fmt.Errorf("message %d differs", i), err)
					}
				}
				return Send(s, new(int64))
			})
			_, err := Receive[int64](s)
			fixture.Must(t, err)
			if !isOffered { // as by a node of an earlier release
				s.mayPack.Store(false)
			}
			for i, size := range sizes[:len(sizes)-1] {
				fixture.Must(t, Queue(s, new(bytes.Repeat([]byte{byte(i)}, size)), MaxPack))
			}
			fixture.Must(t, Send(s, new(bytes.Repeat([]byte{byte(len(sizes) - 1)}, 3))))
			_, err = Receive[int64](s)
			fixture.Must(t, err)
			if isPacked := s.sent < int64(len(sizes)); isPacked != isOffered {
				t.Errorf("%d messages took %d frames", len(sizes), s.sent)
			}
		})
	}
}

func TestAPackOverTheLimitIsRefused(t *testing.T) {
	s, _, _ := open(t, func(_ context.Context, s *Stream) error {
		_, err := Receive[int64](s)
		return err
	})
	s.sending.Lock()
	_ = s.sendFrames(make([]byte, frameOverhead+maxFrameData+1), frameOverhead, true) // the refusal may come first
	s.sending.Unlock()
	_ = wantError(t, s, "a pack from the frontend is over the limit")
}
