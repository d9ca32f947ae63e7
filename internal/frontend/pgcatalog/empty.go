package pgcatalog

// emptyRelations has the columns of those that list what scand has none of. Tools join them all the same.
var emptyRelations = map[string]string{
	"pg_am":                   "oid:oid amname amhandler amtype",
	"pg_available_extensions": "name default_version installed_version comment",
	"pg_collation":            "oid:oid collname collnamespace:oid collowner:oid collprovider collisdeterministic:bool collencoding:int collcollate collctype",
	"pg_constraint": `oid:oid conname connamespace:oid contype condeferrable:bool condeferred:bool convalidated:bool conrelid:oid contypid:oid
		conindid:oid conparentid:oid confrelid:oid confupdtype confdeltype confmatchtype conislocal:bool coninhcount:int2 connoinherit:bool
		conkey:int2[] confkey:int2[] conbin`,
	"pg_default_acl":          "oid:oid defaclrole:oid defaclnamespace:oid defaclobjtype defaclacl:text[]",
	"pg_depend":               "classid:oid objid:oid objsubid:int refclassid:oid refobjid:oid refobjsubid:int deptype",
	"pg_enum":                 "oid:oid enumtypid:oid enumsortorder:float enumlabel",
	"pg_extension":            "oid:oid extname extowner:oid extnamespace:oid extrelocatable:bool extversion extconfig:oid[] extcondition:text[]",
	"pg_foreign_data_wrapper": "oid:oid fdwname fdwowner:oid fdwhandler:oid fdwvalidator:oid fdwacl:text[] fdwoptions:text[]",
	"pg_foreign_server":       "oid:oid srvname srvowner:oid srvfdw:oid srvtype srvversion srvacl:text[] srvoptions:text[]",
	"pg_foreign_table":        "ftrelid:oid ftserver:oid ftoptions:text[]",
	"pg_index": `indexrelid:oid indrelid:oid indnatts:int2 indnkeyatts:int2 indisunique:bool indnullsnotdistinct:bool indisprimary:bool
		indisexclusion:bool indimmediate:bool indisclustered:bool indisvalid:bool indcheckxmin:bool indisready:bool indislive:bool
		indisreplident:bool indkey:int2[] indcollation:oid[] indclass:oid[] indoption:int2[] indexprs indpred`,
	"pg_indexes":           "schemaname tablename indexname tablespace indexdef",
	"pg_inherits":          "inhrelid:oid inhparent:oid inhseqno:int inhdetachpending:bool",
	"pg_language":          "oid:oid lanname lanowner:oid lanispl:bool lanpltrusted:bool lanacl:text[]",
	"pg_opclass":           "oid:oid opcmethod:oid opcname opcnamespace:oid opcowner:oid opcfamily:oid opcintype:oid opcdefault:bool opckeytype:oid",
	"pg_partitioned_table": "partrelid:oid partstrat partnatts:int2 partdefid:oid partattrs:int2[] partexprs",
	"pg_policy":            "oid:oid polname polrelid:oid polcmd polpermissive:bool polroles:oid[] polqual polwithcheck",
	"pg_proc": `oid:oid proname pronamespace:oid proowner:oid prolang:oid procost:float prorows:float provariadic:oid prokind prosecdef:bool
		proleakproof:bool proisstrict:bool proretset:bool provolatile proparallel pronargs:int2 pronargdefaults:int2 prorettype:oid
		proargtypes:oid[] proallargtypes:oid[] proargmodes:text[] proargnames:text[] prosrc probin proconfig:text[] proacl:text[]`,
	"pg_publication": `oid:oid pubname pubowner:oid puballtables:bool pubinsert:bool pubupdate:bool pubdelete:bool pubtruncate:bool
		pubviaroot:bool`,
	"pg_publication_namespace": "oid:oid pnpubid:oid pnnspid:oid",
	"pg_publication_rel":       "oid:oid prpubid:oid prrelid:oid prqual prattrs:int2[]",
	"pg_range":                 "rngtypid:oid rngsubtype:oid rngmultitypid:oid rngcollation:oid",
	"pg_rewrite":               "oid:oid rulename ev_class:oid ev_type ev_enabled is_instead:bool ev_qual ev_action",
	"pg_sequence":              "seqrelid:oid seqtypid:oid seqstart:int8 seqincrement:int8 seqmax:int8 seqmin:int8 seqcache:int8 seqcycle:bool",
	"pg_shdescription":         "objoid:oid classoid:oid description",
	"pg_statistic_ext":         "oid:oid stxrelid:oid stxname stxnamespace:oid stxowner:oid stxkeys:int2[] stxstattarget:int2 stxkind:text[] stxexprs",
	"pg_trigger": `oid:oid tgrelid:oid tgparentid:oid tgname tgfoid:oid tgtype:int2 tgenabled tgisinternal:bool tgconstrrelid:oid
		tgconstraint:oid`,
}
