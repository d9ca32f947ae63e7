package client

import "context"

type warningKey struct{}

// OnWarning returns a context whose statements call handle for each of their warnings, such as
// that of a cast which drops a time zone offset. A query does so before its rows end.
// Under any other context, warnings go to [Options.Log].
func OnWarning(ctx context.Context, handle func(message string)) context.Context {
	return context.WithValue(ctx, warningKey{}, handle)
}

func (c *Client) warn(ctx context.Context, messages []string) {
	handle, _ := ctx.Value(warningKey{}).(func(string))
	for _, message := range messages {
		if handle != nil {
			handle(message)
		} else {
			c.engine.Log.WarnContext(ctx, message)
		}
	}
}
