# What `cmake --install` puts where, and the Debian package made of it.
include(GNUInstallDirs)

install(TARGETS stripecast stripecast-bench)
install(FILES ${PROJECT_SOURCE_DIR}/README.md stripecast.toml DESTINATION ${CMAKE_INSTALL_DOCDIR})
install(DIRECTORY ${PROJECT_SOURCE_DIR}/docs DESTINATION ${CMAKE_INSTALL_DOCDIR})
foreach(library hls.js uplot)
  install(FILES ${PROJECT_SOURCE_DIR}/server/web/node_modules/${library}/LICENSE
          DESTINATION ${CMAKE_INSTALL_DOCDIR} RENAME LICENSE.${library})
endforeach()
foreach(program stripecast stripecast-bench)
  install(FILES completion.bash DESTINATION ${CMAKE_INSTALL_DATADIR}/bash-completion/completions
          RENAME ${program})
endforeach()

install(FILES ${PROJECT_SOURCE_DIR}/docs/alerts.yml DESTINATION share/stripecast)

# These name places outside the prefix, so only the package has them.
install(FILES stripecast.service DESTINATION /lib/systemd/system COMPONENT service EXCLUDE_FROM_ALL)
install(FILES stripecast.toml DESTINATION /etc COMPONENT service EXCLUDE_FROM_ALL)

set(CPACK_GENERATOR DEB)
set(CPACK_DEB_COMPONENT_INSTALL ON)
set(CPACK_COMPONENTS_GROUPING ALL_COMPONENTS_IN_ONE)
set(CPACK_COMPONENTS_ALL Unspecified service)
set(CPACK_STRIP_FILES ON)
set(CPACK_PACKAGE_DESCRIPTION_SUMMARY "video-on-demand server that stripes clips over disks at random")
set(CPACK_PACKAGE_DESCRIPTION "It serves MP4, HLS, DASH and RTSP from one stored copy.")
set(CPACK_DEBIAN_FILE_NAME DEB-DEFAULT)
set(CPACK_DEBIAN_PACKAGE_MAINTAINER "The stripecast project")
set(CPACK_DEBIAN_PACKAGE_SECTION video)
set(CPACK_DEBIAN_PACKAGE_SHLIBDEPS ON)
set(CPACK_DEBIAN_PACKAGE_DEPENDS "adduser, ffmpeg")
set(CPACK_DEBIAN_PACKAGE_CONTROL_EXTRA conffiles postinst prerm postrm)
list(TRANSFORM CPACK_DEBIAN_PACKAGE_CONTROL_EXTRA PREPEND ${CMAKE_CURRENT_SOURCE_DIR}/)
include(CPack)
