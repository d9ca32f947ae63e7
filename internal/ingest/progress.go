package ingest

// Progress is how far a pass over the files of a load has come. A load that has to
// survey its files makes more than one, and each starts from zero.
type Progress struct {
	Surveying    bool  // the pass only looks at the values
	Bytes, Total int64 // of the files as they are stored
	Rows         int64
}
