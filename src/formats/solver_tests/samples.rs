//! One mesh in each format: two tetrahedra in two regions, with the face on y = 0 marked.

/// Names and contents. The first file is the one to give.
pub type Files = &'static [(&'static str, &'static str)];

pub const ALL: [Files; 8] = [CARP, TETGEN, MEDIT, ABAQUS, ABAQUS_PARTS, DOLFIN, DOLFIN_CONVERT, XDMF];

pub const CARP: Files = &[
    ("h.pts", "5\n0 0 0\n2.5e1 0 0\n0 25 0\n0 0 25\n25 25 25\n"),
    ("h.elem", "2\nTt 0 1 2 3 1\nTt 1 2 3 4 2\n"),
    ("h.lon", "2\n1 0 0 0 1 0\n0 0 1 1 0 0\n"),
    ("h.epi.surf", "1\nTr 0 1 3\n"),
    ("h_apex.vtx", "1\nintra\n4\n"),
];

pub const TETGEN: Files = &[
    ("h.1.node", "# nodes\n5 3 0 1\n1 0 0 0 0\n2 2.5e1 0 0 0\n3 0 25 0 0\n4 0 0 25 0 # top\n5 25 25 25 1\n"),
    ("h.1.ele", "2 4 1\n1 1 2 3 4 1\n2 2 3 4 5 2.0\n# end\n"),
    ("h.1.face", "1 1\n1 1 2 4 7\n"),
];

pub const MEDIT: Files = &[(
    "h.mesh",
    "# made by hand\nMeshVersionFormatted 2\nDimension\n3\nVertices\n5\n0 0 0 0\n2.5e1 0 0 0\n0 25 0 0\n0 0 25 0
25 25 25 0\nEdges 1\n1 2 0\nTriangles 1\n1 2 4 7\nTetrahedra\n2\n1 2 3 4 1\n2 3 4 5 2\nEnd\n",
)];

pub const ABAQUS: Files = &[
    (
        "h.inp",
        "*Heading\n a, b\n*Node\n*Include, input=1.inp\n** shells\n*Element, type=S3R, elset=epi\n9, 10, 20, 40
*Element, type=C3D10H,\n elset=all\n1, 10, 20, 30, 40, 10, 10,\n10, 10, 10, 10\n*Element, type=C3D4, elset=all
2, 20, 30, 40, 50\n*Elset, elset=\"left, scar\"\n2,\n*Nset, nset=apex\n50\n",
    ),
    ("1.inp", "10, 0, 0, 0\n20, 2.5e1\n30, 0., 25., 0.\n40, , , 25\n50, 25, 25, 25\n"),
];

/// Moved by 5 along x, and then turned by a right angle about z.
pub const ABAQUS_PARTS: Files = &[(
    "h.inp",
    "*Part, name=Heart\n*Node\n1, -5, 0, 0\n2, -5, -2.5e1, 0\n3, 20, 0, 0\n4, -5, 0, 25\n5, 20, -25, 25
*Element, type=C3D4\n1, 1, 2, 3, 4\n2, 2, 3, 4, 5\n*Elset, elset=wall, generate\n1, 2, 1\n*Elset, elset=scar\n2
*End Part\n*Assembly, name=A\n*Instance, name=Heart-1, part=Heart\n5, 0, 0\n0, 0, 0, 0, 0, 1, 90\n*End Instance
*Elset, elset=_epi_S2, internal, instance=Heart-1\n1\n*Surface, type=ELEMENT, name=epi\n_epi_S2, S2
*Nset, nset=apex\nHeart-1.5\n*End Assembly\n",
)];

macro_rules! dolfin {
    ($domains:literal) => {
        concat!(
            r#"<?xml version="1.0"?>
<dolfin><mesh celltype="tetrahedron" dim="3"><vertices size="5">
<vertex index="0" x="0" y="0" z="0"/><vertex index="1" x="2.5e1" y="0" z="0"/>
<vertex index="2" x="0" y="25" z="0"/><vertex index="3" x="0" y="0" z="25"/>
<vertex index="4" x="25" y="25" z="25"/></vertices><cells size="2">
<tetrahedron index="0" v0="0" v1="1" v2="2" v3="3"/>
<tetrahedron index="1" v0="1" v1="2" v2="3" v3="4"/></cells>"#,
            $domains,
            "</mesh></dolfin>\n"
        )
    };
}

pub const DOLFIN: Files = &[(
    "h.xml",
    dolfin!(
        r#"<domains><mesh_value_collection dim="2"><value cell_index="0" local_entity="2" value="7"/>
</mesh_value_collection><mesh_value_collection dim="3"><value cell_index="1" local_entity="0" value="2"/>
<value cell_index="0" local_entity="0" value="1"/></mesh_value_collection></domains>"#
    ),
)];

pub const DOLFIN_CONVERT: Files = &[
    ("h.xml", dolfin!("")),
    (
        "h_facet_region.xml",
        r#"<dolfin><mesh_function dim="2" size="7"><entity index="0" value="0"/><entity index="1" value="7"/>
<entity index="2" value="0"/><entity index="3" value="0"/><entity index="4" value="0"/>
<entity index="5" value="0"/><entity index="6" value="0"/></mesh_function></dolfin>"#,
    ),
    (
        "h_physical_region.xml",
        r#"<dolfin><mesh_function dim="3"><entity index="0" value="1"/><entity index="1" value="2"/>
</mesh_function></dolfin>"#,
    ),
];

/// DOLFINx's layout, with the tagged cells in another order.
pub const XDMF: Files = &[(
    "h.xdmf",
    r#"<?xml version="1.0"?>
<!DOCTYPE Xdmf SYSTEM "Xdmf.dtd" []>
<Xdmf Version="3.0" xmlns:xi="http://www.w3.org/2001/XInclude"><Domain>
<Grid Name="mesh" GridType="Uniform">
<Topology TopologyType="Tetrahedron"><DataItem Dimensions="2 4">0 1 2 3
1 2 3 4</DataItem></Topology>
<Geometry><DataItem Dimensions="5 3">0 0 0 2.5e1 0 0 0 25 0 0 0 25 25 25 25</DataItem></Geometry></Grid>
<Grid Name="facets"><xi:include xpointer="xpointer(/Xdmf/Domain/Grid[@GridType='Uniform'][1]/Geometry)"/>
<Topology Type="Mixed"><DataItem>2 2 0 1 4 0 1 3</DataItem></Topology>
<Attribute Name="tags" Center="Cell"><DataItem Dimensions="2">5 7</DataItem></Attribute></Grid>
<Grid Name="cells"><Geometry Reference="XML">//Grid[@Name="mesh"]/Geometry</Geometry>
<Topology TopologyType="tetrahedron"><DataItem Dimensions="2 4">4 1 2 3 0 2 1 3</DataItem></Topology>
<Attribute Name="tags" Center="Cell"><DataItem Dimensions="2 1">2 1</DataItem></Attribute></Grid>
</Domain></Xdmf>
"#,
)];
