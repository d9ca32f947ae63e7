package rpc

// MaxGet is the most bytes that one Get may ask for.
const MaxGet = 1 << 20

// Get asks for some bytes of an extent.
type Get struct {
	Folder string `msgpack:"folder"`
	ID     string `msgpack:"id"`
	Offset int64  `msgpack:"offset"`
	Length int64  `msgpack:"length"`
}

// Copy has a node store the extent Source under an ID, which must be that of a transaction.
type Copy struct {
	Folder string `msgpack:"folder"`
	ID     string `msgpack:"id"`
	Source string `msgpack:"source"`
	// SourceFolder is that of Source, unless it is Folder.
	SourceFolder string   `msgpack:"source_folder,omitempty"`
	Size         int64    `msgpack:"size"`
	From         []string `msgpack:"from"`           // the nodes to try, which may include this one
	Disk         int64    `msgpack:"disk,omitempty"` // counted from 1; zero leaves it to the node
}

// MaxVerified is the most extents in one Verify.
const MaxVerified = 256

// Verify asks for the state of a node's copies.
type Verify struct {
	Extents Extents `msgpack:"extents"`
	Quick   bool    `msgpack:"quick,omitempty"` // read only the footers
	// Recall has the node read nothing, and tell only the disk and the fault of the last full check.
	Recall bool `msgpack:"recall,omitempty"`
}

// Verified has the copies in the order of the request.
type Verified struct {
	Copies []Found `msgpack:"copies"`
}

// Found is the state of one copy.
type Found struct {
	Disk  int64  `msgpack:"disk,omitempty"` // counted from 1; zero if the copy is missing
	Rows  int64  `msgpack:"rows,omitempty"`
	Bytes int64  `msgpack:"bytes,omitempty"`
	Fault string `msgpack:"fault,omitempty"`
}
